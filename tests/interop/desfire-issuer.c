// Issues a blank DESFire through libfreefare, then prints "<file> <hex>" for each file as key 1 reads it.
//
// Usage: desfire-issuer des|2k3des|3k3des|aes legacy|ev1 KEY0 KEY1
//
// Application A4C360 gets file 5 * mode + type, for the three modes and the five types, and one
// enciphered file that anyone may read. Key 0 writes them all. The card is given a random ID, and the last
// line is "uid <hex>", as GetCardUID gives it under key 1.
#include <freefare.h>
#include <nfc/nfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STANDARD, BACKUP, VALUE, LINEAR, CYCLIC, TYPE_COUNT };
enum { MODE_COUNT = 3, FREE_FILE = MODE_COUNT * TYPE_COUNT, SCRATCH_FILE };
enum { DATA_BYTES = 150, RECORD_BYTES = 23, RECORDS_KEPT = 3, RECORDS_CYCLED = 5, LONGEST_SLICE = 66 };
// libfreefare puts the MAC, CRC and padding in the caller's buffer as well.
enum { BUFFER_BYTES = DATA_BYTES + 64 };

static const uint8_t MODES[MODE_COUNT] = {MDCM_PLAIN, MDCM_MACED, MDCM_ENCIPHERED};
static const uint8_t AES_KEY_VERSION = 0x5A;
static const uint16_t KEYED = MDAR(MDAR_KEY1, MDAR_KEY0, MDAR_KEY0, MDAR_KEY0);

static MifareTag tag;
static const char *key_type;
static bool is_legacy;

#define CHECK(condition) check(condition, #condition, __LINE__)

static void check(bool holds, const char *condition, int line) {
  if (holds) return;
  fprintf(stderr, "line %d: %s (card status %02X)\n", line, condition,
          tag ? mifare_desfire_last_picc_error(tag) : 0);
  exit(EXIT_FAILURE);
}

static bool keys_are(const char *type) { return strcmp(key_type, type) == 0; }

static MifareDESFireKey key_from(const char *hex) {
  uint8_t bytes[24] = {0};
  for (size_t i = 0; i < sizeof bytes && 2 * i < strlen(hex); i++)
    CHECK(sscanf(hex + 2 * i, "%2hhx", &bytes[i]) == 1);
  if (keys_are("aes")) return mifare_desfire_aes_key_new_with_version(bytes, AES_KEY_VERSION);
  if (keys_are("3k3des")) return mifare_desfire_3k3des_key_new_with_version(bytes);
  // A new 2K3DES application's zero keys have equal halves, which makes them single DES.
  if (keys_are("2k3des") && *hex) return mifare_desfire_3des_key_new_with_version(bytes);
  return mifare_desfire_des_key_new_with_version(bytes);
}

static void authenticate(uint8_t number, MifareDESFireKey key) {
  if (is_legacy)
    CHECK(mifare_desfire_authenticate(tag, number, key) == 0);
  else if (keys_are("aes"))
    CHECK(mifare_desfire_authenticate_aes(tag, number, key) == 0);
  else
    CHECK(mifare_desfire_authenticate_iso(tag, number, key) == 0);
}

static void create_application(MifareDESFireKey master, MifareDESFireKey reader) {
  MifareDESFireAID aid = mifare_desfire_aid_new(0x60C3A4);
  uint8_t cipher = keys_are("aes")      ? APPLICATION_CRYPTO_AES
                   : keys_are("3k3des") ? APPLICATION_CRYPTO_3K3DES
                                        : APPLICATION_CRYPTO_DES;
  CHECK(mifare_desfire_create_application(tag, aid, 0x0F, cipher | 2) == 0);
  CHECK(mifare_desfire_select_application(tag, aid) == 0);
  MifareDESFireKey zero = key_from("");
  authenticate(0, zero);
  CHECK(mifare_desfire_change_key(tag, 0, master, NULL) == 0);
  authenticate(0, master);
  // Changed twice, since XOR with a zero old key would prove nothing.
  CHECK(mifare_desfire_change_key(tag, 1, master, zero) == 0);
  CHECK(mifare_desfire_change_key(tag, 1, reader, master) == 0);
  CHECK(mifare_desfire_change_key_settings(tag, 0x0B) == 0);

  uint8_t version, settings, key_count;
  CHECK(mifare_desfire_get_key_version(tag, 1, &version) == 0);
  CHECK(version == (keys_are("aes") ? AES_KEY_VERSION : mifare_desfire_key_get_version(reader)));
  CHECK(mifare_desfire_get_key_settings(tag, &settings, &key_count) == 0);
  CHECK(settings == 0x0B && key_count == 2);
  mifare_desfire_key_free(zero);
  free(aid);
}

/// What every file's bytes are cut from. The test computes the same.
static uint8_t *pattern(int file) {
  static uint8_t bytes[DATA_BYTES];
  for (int i = 0; i < DATA_BYTES; i++) bytes[i] = (uint8_t)(37 * file + 7 * i + 1);
  return bytes;
}

static void commit(void) { CHECK(mifare_desfire_commit_transaction(tag) == 0); }

static void write_data(int file) {
  CHECK(mifare_desfire_write_data(tag, file, 0, DATA_BYTES, pattern(file)) == DATA_BYTES);
}

static void write_records(int file, int count) {
  for (int i = 0; i < count; i++) {
    uint8_t *record = pattern(file) + i * RECORD_BYTES;
    CHECK(mifare_desfire_write_record(tag, file, 0, RECORD_BYTES, record) == RECORD_BYTES);
    commit();
  }
}

static void create_file(int file) {
  uint8_t mode = MODES[file / TYPE_COUNT];
  switch (file % TYPE_COUNT) {
  case STANDARD:
    CHECK(mifare_desfire_create_std_data_file(tag, file, mode, KEYED, DATA_BYTES) == 0);
    write_data(file);
    break;
  case BACKUP:
    CHECK(mifare_desfire_create_backup_data_file(tag, file, mode, KEYED, DATA_BYTES) == 0);
    write_data(file);
    commit();
    CHECK(mifare_desfire_write_data(tag, file, 0, 9, "abandoned") == 9);
    CHECK(mifare_desfire_abort_transaction(tag) == 0);
    break;
  case VALUE:
    CHECK(mifare_desfire_create_value_file(tag, file, mode, KEYED, -10, 0x7F000000, 0x01020300, 1) == 0);
    CHECK(mifare_desfire_credit(tag, file, 20 + file) == 0);
    CHECK(mifare_desfire_debit(tag, file, 50) == 0);
    commit();
    CHECK(mifare_desfire_limited_credit(tag, file, 30) == 0);
    commit();
    break;
  case LINEAR:
    CHECK(mifare_desfire_create_linear_record_file(tag, file, mode, KEYED, RECORD_BYTES, RECORDS_KEPT) == 0);
    write_records(file, 1);
    CHECK(mifare_desfire_clear_record_file(tag, file) == 0);
    commit();
    write_records(file, RECORDS_KEPT);
    break;
  case CYCLIC:
    CHECK(mifare_desfire_create_cyclic_record_file(tag, file, mode, KEYED, RECORD_BYTES, RECORDS_KEPT + 1) ==
          0);
    write_records(file, RECORDS_CYCLED);
    break;
  }
}

static void create_free_file(void) {
  uint16_t free_to_read = MDAR(MDAR_FREE, MDAR_KEY0, MDAR_KEY0, MDAR_KEY0);
  CHECK(mifare_desfire_create_std_data_file(tag, FREE_FILE, MDCM_PLAIN, KEYED, DATA_BYTES) == 0);
  CHECK(mifare_desfire_change_file_settings(tag, FREE_FILE, MDCM_ENCIPHERED, free_to_read) == 0);
  write_data(FREE_FILE);
}

static void check_deletion(void) {
  uint8_t *files;
  size_t count;
  CHECK(mifare_desfire_create_std_data_file(tag, SCRATCH_FILE, MDCM_PLAIN, KEYED, 1) == 0);
  CHECK(mifare_desfire_delete_file(tag, SCRATCH_FILE) == 0);
  CHECK(mifare_desfire_get_file_ids(tag, &files, &count) == 0);
  CHECK(count == FREE_FILE && !memchr(files, SCRATCH_FILE, count));
  free(files);
}

static void print_file(int file) {
  uint8_t bytes[BUFFER_BYTES];
  ssize_t length = 4;
  if (file % TYPE_COUNT == VALUE) {
    int32_t value;
    CHECK(mifare_desfire_get_value(tag, file, &value) == 0);
    for (int i = 0; i < length; i++) bytes[i] = (uint8_t)(value >> 8 * i);
  } else if (file % TYPE_COUNT < VALUE) {
    length = mifare_desfire_read_data(tag, file, 0, 0, bytes);
  } else {
    length = mifare_desfire_read_records(tag, file, 0, 0, bytes);
  }
  CHECK(length > 0);
  printf("%d ", file);
  for (int i = 0; i < length; i++) printf("%02X", bytes[i]);
  printf("\n");
}

/// Moves the end of the data across every block boundary, and across the end of the first frame.
static void check_slices(int file) {
  bool has_legacy_mac = is_legacy && MODES[file / TYPE_COUNT] == MDCM_MACED;
  for (int length = 1; length <= LONGEST_SLICE; length++) {
    // To verify a legacy MAC, libfreefare 0.4.0 pads as if a CRC followed the data. For these lengths that
    // is a block more than it MACs when it writes.
    if (has_legacy_mac && (length % 8 == 7 || length % 8 == 0)) continue;
    uint8_t bytes[BUFFER_BYTES];
    CHECK(mifare_desfire_read_data(tag, file, 3, length, bytes) == length);
    CHECK(memcmp(bytes, pattern(file) + 3, length) == 0);
  }
}

static void turn_on_random_id(void) {
  uint8_t zeros[8] = {0};
  MifareDESFireKey card_master = mifare_desfire_des_key_new_with_version(zeros);
  CHECK((is_legacy ? mifare_desfire_authenticate : mifare_desfire_authenticate_iso)(tag, 0, card_master) ==
        0);
  CHECK(mifare_desfire_set_configuration(tag, false, true) == 0);
  mifare_desfire_key_free(card_master);
}

static void print_uid(void) {
  char *uid;
  CHECK(mifare_desfire_get_card_uid(tag, &uid) == 0);
  printf("uid %s\n", uid);
  free(uid);
}

int main(int argc, char *argv[]) {
  CHECK(argc == 5);
  key_type = argv[1];
  is_legacy = strcmp(argv[2], "legacy") == 0;
  MifareDESFireKey master = key_from(argv[3]), reader = key_from(argv[4]);

  nfc_context *context;
  nfc_init(&context);
  CHECK(context != NULL);
  nfc_device *device = nfc_open(context, NULL);
  CHECK(device != NULL);
  MifareTag *tags = freefare_get_tags(device);
  CHECK(tags && tags[0] && freefare_get_tag_type(tags[0]) == DESFIRE);
  tag = tags[0];
  CHECK(mifare_desfire_connect(tag) == 0);

  turn_on_random_id();
  create_application(master, reader);
  for (int file = 0; file < FREE_FILE; file++) create_file(file);
  check_deletion(); // Before the last file: libfreefare has room for only 15 file numbers and a CMAC.
  create_free_file();

  authenticate(1, reader);
  for (int file = 0; file <= FREE_FILE; file++) print_file(file);
  for (int mode = 0; mode < MODE_COUNT; mode++) check_slices(mode * TYPE_COUNT + STANDARD);
  print_uid();

  mifare_desfire_disconnect(tag);
  mifare_desfire_key_free(master);
  mifare_desfire_key_free(reader);
  freefare_free_tags(tags);
  nfc_close(device);
  nfc_exit(context);
  return EXIT_SUCCESS;
}
