// An authority is kept as a bare key, which is a third of its certificate. For each check the key is wrapped
// in a certificate again, so that Mbed TLS alone judges the chain, wherever in it that authority comes.
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "tls-trust.h"

enum { MOST_CERTIFICATES = 8, LONGEST_KEY = 1100, LONGEST_NAME = 1024, SAN_IP_ADDRESS = 7 };

static const Validity ALWAYS = {0, INT32_MAX};
static const uint32_t DATE_FLAGS = MBEDTLS_X509_BADCERT_EXPIRED | MBEDTLS_X509_BADCERT_FUTURE;

// ESP-IDF's roots, as its gen_crt_bundle.py packs them: an offset for each, and then for each the lengths of
// its name and key, and those two. Its own code for them leaks, and fails on cross-signed chains.
extern const uint8_t bundle_start[] __asm__("_binary_x509_crt_bundle_start");
extern const uint8_t bundle_end[] __asm__("_binary_x509_crt_bundle_end");

typedef struct {
  const mbedtls_x509_crt *chain;
  Validity *validity;
  // The most telling so far.
  TlsProgress outcome;
} Search;

typedef struct {
  const char *text;
  size_t length;
} Entry;

static bool next_entry(const char **list, Entry *entry) {
  if (!**list) return false;
  *entry = (Entry){*list, strcspn(*list, ",")};
  *list += entry->length + ((*list)[entry->length] == ',');
  return true;
}

static bool parse_address(const char *host, uint8_t octets[4]) {
  unsigned numbers[4];
  char rest;
  if (sscanf(host, "%3u.%3u.%3u.%3u%c", numbers, numbers + 1, numbers + 2, numbers + 3, &rest) != 4)
    return false;
  for (int i = 0; i < 4; i++) octets[i] = numbers[i];
  return true;
}

bool is_ipv4_address(const char *host) { return parse_address(host, (uint8_t[4]){0}); }

bool sha256_of(const mbedtls_x509_buf *bytes, uint8_t digest[SHA256_BYTES]) {
  size_t length;
  return psa_hash_compute(PSA_ALG_SHA_256, bytes->p, bytes->len, digest, SHA256_BYTES, &length) ==
         PSA_SUCCESS;
}

static bool has_key(const mbedtls_x509_crt *certificate, Entry hex) {
  uint8_t digest[SHA256_BYTES];
  char own[2 * SHA256_BYTES + 1];
  if (hex.length != 2 * SHA256_BYTES || !sha256_of(&certificate->pk_raw, digest)) return false;
  for (int i = 0; i < SHA256_BYTES; i++) snprintf(own + 2 * i, 3, "%02x", digest[i]);
  return strncasecmp(own, hex.text, hex.length) == 0;
}

static bool has_name(const mbedtls_x509_crt *leaf, const char *host) {
  uint8_t address[4];
  if (parse_address(host, address)) {
    // Version 2.28 does not match addresses.
    for (const mbedtls_x509_sequence *name = &leaf->subject_alt_names; name; name = name->next) {
      const bool is_address = (name->buf.tag & MBEDTLS_ASN1_TAG_VALUE_MASK) == SAN_IP_ADDRESS;
      if (is_address && name->buf.len == 4 && memcmp(name->buf.p, address, 4) == 0) return true;
    }
    return false;
  }
  // Without the rest of the chain, no signature is checked. A failure sets every flag.
  mbedtls_x509_crt alone = *leaf;
  uint32_t flags = UINT32_MAX;
  alone.next = NULL;
  mbedtls_x509_crt_verify(&alone, NULL, NULL, host, &flags, NULL, NULL);
  return !(flags & MBEDTLS_X509_BADCERT_CN_MISMATCH);
}

static int32_t hour_of(const mbedtls_x509_time *time) {
  // With years that begin in March, the leap day comes last.
  const int32_t year = time->year - (time->mon <= 2), month = (time->mon + 9) % 12;
  const int32_t days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + time->day;
  return 24 * (days - 719469) + time->hour;
}

static int note_dates(void *context, mbedtls_x509_crt *certificate, int depth, uint32_t *flags) {
  Validity *validity = context;
  const int32_t from_hour = hour_of(&certificate->valid_from), to_hour = hour_of(&certificate->valid_to);
  if (from_hour > validity->from_hour) validity->from_hour = from_hour;
  if (to_hour < validity->to_hour) validity->to_hour = to_hour;
  *flags &= ~DATE_FLAGS;
  return 0;
}

static uint8_t *put(uint8_t *at, const void *bytes, size_t length) {
  return (uint8_t *)memcpy(at, bytes, length) + length;
}

static uint8_t *put_sequence_head(uint8_t *at, size_t length) {
  return put(at, (uint8_t[]){0x30, 0x82, length >> 8, length & 0xff}, 4);
}

// Nobody checks a root's own signature, so it needs none.
static int wrap_key(mbedtls_x509_crt *root, const mbedtls_x509_buf *name, const mbedtls_x509_buf *key) {
  static const uint8_t version_3_and_serial[] = {0xa0, 3, 2, 1, 2, 2, 1, 1};
  static const uint8_t ecdsa_sha256[] = {0x30, 10, 6, 8, 0x2a, 0x86, 0x48, 0xce, 0x3d, 4, 3, 2};
  static const char dates[] = "\x30\x20\x17\x0d"
                              "700101000000Z\x18\x0f"
                              "99991231235959Z";
  static const uint8_t is_ca[] = {0xa3, 16,   0x30, 14, 0x30, 12, 6, 3, 0x55,
                                  0x1d, 0x13, 4,    5,  0x30, 3,  1, 1, 0xff};
  static const uint8_t no_signature[] = {3, 1, 0};
  const size_t signed_length = sizeof version_3_and_serial + sizeof ecdsa_sha256 + 2 * name->len +
                               sizeof dates - 1 + key->len + sizeof is_ca;
  const size_t length = 4 + signed_length + sizeof ecdsa_sha256 + sizeof no_signature;
  uint8_t *der = malloc(4 + length);
  if (!der) return MBEDTLS_ERR_X509_ALLOC_FAILED;
  uint8_t *at = put_sequence_head(put_sequence_head(der, length), signed_length);
  at = put(put(at, version_3_and_serial, sizeof version_3_and_serial), ecdsa_sha256, sizeof ecdsa_sha256);
  at = put(put(put(at, name->p, name->len), dates, sizeof dates - 1), name->p, name->len);
  at = put(put(at, key->p, key->len), is_ca, sizeof is_ca);
  put(put(at, ecdsa_sha256, sizeof ecdsa_sha256), no_signature, sizeof no_signature);
  const int result = mbedtls_x509_crt_parse_der(root, der, 4 + length);
  free(der);
  return result;
}

static bool try_root(Search *search, const mbedtls_x509_buf *name, const mbedtls_x509_buf *key) {
  if (name->len > LONGEST_NAME || key->len > LONGEST_KEY) return false;
  mbedtls_x509_crt root;
  mbedtls_x509_crt_init(&root);
  const int parsed = wrap_key(&root, name, key);
  if (parsed != 0) {
    search->outcome = parsed == MBEDTLS_ERR_X509_ALLOC_FAILED ? TLS_NO_MEMORY : TLS_BAD_AUTHORITY;
  } else {
    uint32_t flags = UINT32_MAX;
    *search->validity = ALWAYS;
    const int result = mbedtls_x509_crt_verify((mbedtls_x509_crt *)search->chain, &root, NULL, NULL, &flags,
                                               note_dates, search->validity);
    if (result == 0 && flags == 0)
      search->outcome = TLS_OPEN;
    else if (!(flags & MBEDTLS_X509_BADCERT_NOT_TRUSTED))
      search->outcome = TLS_UNFIT_CERTIFICATE;
  }
  mbedtls_x509_crt_free(&root);
  return search->outcome == TLS_OPEN;
}

static size_t little_endian_16(const uint8_t *bytes) { return bytes[0] | bytes[1] << 8; }

static bool try_public_roots(Search *search, const mbedtls_x509_crt *child) {
  const size_t size = (uintptr_t)bundle_end - (uintptr_t)bundle_start;
  for (size_t at = size < 4 ? size : little_endian_16(bundle_start); at > 0 && at + 4 <= size;) {
    const mbedtls_x509_buf name = {.p = (uint8_t *)bundle_start + at + 4,
                                   .len = little_endian_16(bundle_start + at)};
    const mbedtls_x509_buf key = {.p = name.p + name.len, .len = little_endian_16(bundle_start + at + 2)};
    at += 4 + name.len + key.len;
    if (at > size || name.len != child->issuer_raw.len) continue;
    if (memcmp(name.p, child->issuer_raw.p, name.len) == 0 && try_root(search, &name, &key)) return true;
  }
  return false;
}

// From the top of the chain down, since the top one's issuer is most likely to be the authority.
static bool try_key_from(Search *search, const mbedtls_x509_crt *child, const mbedtls_x509_buf *key,
                         int depth) {
  if (!child || depth == MOST_CERTIFICATES) return false;
  return try_key_from(search, child->next, key, depth + 1) || try_root(search, &child->issuer_raw, key);
}

static bool try_key(Search *search, Entry base64) {
  mbedtls_x509_buf key = {.p = malloc(base64.length + 1)};
  if (!key.p)
    search->outcome = TLS_NO_MEMORY;
  else if (mbedtls_base64_decode(key.p, base64.length, &key.len, (const uint8_t *)base64.text, base64.length))
    search->outcome = TLS_BAD_AUTHORITY;
  else
    try_key_from(search, search->chain, &key, 0);
  free(key.p);
  return search->outcome == TLS_OPEN;
}

static bool try_authority(Search *search, Entry entry) {
  const bool is_public = entry.length == strlen("public") && strncmp(entry.text, "public", entry.length) == 0;
  if (!is_public && entry.length != 2 * SHA256_BYTES) return try_key(search, entry);
  const mbedtls_x509_crt *each = search->chain;
  for (int depth = 0; each && depth < MOST_CERTIFICATES; each = each->next, depth++) {
    if (is_public ? try_public_roots(search, each)
                  : has_key(each, entry) && try_root(search, &each->subject_raw, &each->pk_raw))
      return true;
  }
  return false;
}

TlsProgress trust_check(const Trust *trust, const char *host, const mbedtls_x509_crt *chain,
                        Validity *validity) {
  Entry entry;
  if (!has_name(chain, host)) return TLS_WRONG_NAME;
  if (*trust->pins) {
    *validity = ALWAYS;
    for (const char *list = trust->pins; next_entry(&list, &entry);)
      if (has_key(chain, entry)) return TLS_OPEN;
    return TLS_WRONG_KEY;
  }
  if (mbedtls_x509_crt_check_extended_key_usage(chain, MBEDTLS_OID_SERVER_AUTH,
                                                MBEDTLS_OID_SIZE(MBEDTLS_OID_SERVER_AUTH)) != 0 ||
      mbedtls_x509_crt_check_key_usage(chain, MBEDTLS_X509_KU_DIGITAL_SIGNATURE) != 0)
    return TLS_UNFIT_CERTIFICATE;
  Search search = {.chain = chain, .validity = validity, .outcome = TLS_UNKNOWN_ISSUER};
  for (const char *list = trust->authorities; next_entry(&list, &entry);)
    if (try_authority(&search, entry)) break;
  return search.outcome;
}
