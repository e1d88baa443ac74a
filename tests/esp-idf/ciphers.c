// The SDK's block ciphers, from Mbed TLS. A schedule here is only the direction and the key.
#include <mbedtls/aes.h>
#include <mbedtls/des.h>

#include "sdk.h"
#include "stand-in.h"

void aes_keysched(const uint8_t *key, int key_words, int block_words, int rounds,
                  enum aes_cipher_direction direction, uint32_t *schedule) {
  insist(block_words == 4 && rounds == key_words + 6, "that is not AES");
  // The real schedule needs this much room.
  memset(schedule, 0, sizeof *schedule * block_words * (rounds + 1));
  schedule[0] = direction;
  memcpy(schedule + 1, key, sizeof *schedule * key_words);
}

static void run_aes(bool encrypts, const uint8_t *input, uint8_t *output, int rounds, uint32_t *schedule) {
  mbedtls_aes_context aes;
  insist(encrypts == (schedule[0] == aes_cipher_encryption), "an AES schedule is for the other direction");
  mbedtls_aes_init(&aes);
  (encrypts ? mbedtls_aes_setkey_enc : mbedtls_aes_setkey_dec)(&aes, (uint8_t *)(schedule + 1),
                                                               32 * (rounds - 6));
  mbedtls_aes_crypt_ecb(&aes, encrypts ? MBEDTLS_AES_ENCRYPT : MBEDTLS_AES_DECRYPT, input, output);
}

void aes_encrypt4(const uint8_t *input, uint8_t *output, int rounds, uint32_t *schedule) {
  run_aes(true, input, output, rounds, schedule);
}

void aes_decrypt4(const uint8_t *input, uint8_t *output, int rounds, uint32_t *schedule) {
  run_aes(false, input, output, rounds, schedule);
}

void des_keysched(const uint8_t *key, enum des_cipher_direction direction, des_subkey schedule) {
  schedule[0] = direction;
  memcpy(schedule + 1, key, MBEDTLS_DES_KEY_SIZE);
}

void des_process(const uint8_t *input, uint8_t *output, des_subkey schedule) {
  const bool encrypts = schedule[0] == des_cipher_encryption;
  mbedtls_des_context des;
  mbedtls_des_init(&des);
  (encrypts ? mbedtls_des_setkey_enc : mbedtls_des_setkey_dec)(&des, (uint8_t *)(schedule + 1));
  mbedtls_des_crypt_ecb(&des, input, output);
}
