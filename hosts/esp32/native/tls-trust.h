// Decides whether a server's certificates show that it is the one that was asked for.
#ifndef PERIGEE_TLS_TRUST_H
#define PERIGEE_TLS_TRUST_H

#include "mbed-tls.h"

#include "host.h"

// TLS_PROGRESS in drivers/native/natives.ts.
typedef enum {
  TLS_WANTS_MORE,
  TLS_OPEN,
  TLS_WRONG_NAME,
  TLS_UNKNOWN_ISSUER,
  TLS_BAD_AUTHORITY,
  TLS_WRONG_KEY,
  TLS_UNFIT_CERTIFICATE,
  TLS_NO_MEMORY,
  TLS_BROKEN,
} TlsProgress;

// As Trust in protocol/net/tls-engine.ts.
typedef struct {
  char *pins, *authorities;
} Trust;

// Hours since 1970. Script has the clock, and so checks the dates.
typedef struct {
  int32_t from_hour, to_hour;
} Validity;

bool is_ipv4_address(const char *host);
bool sha256_of(const mbedtls_x509_buf *bytes, uint8_t digest[SHA256_BYTES]);

// Returns TLS_OPEN, and then fills in `validity`, or else the fault.
TlsProgress trust_check(const Trust *trust, const char *host, const mbedtls_x509_crt *chain,
                        Validity *validity);

#endif
