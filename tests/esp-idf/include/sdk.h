// The Moddable SDK's message queue and block ciphers. sdk.c and ciphers.c have the functions.
#ifndef STAND_IN_SDK_H
#define STAND_IN_SDK_H

#include <stdint.h>

typedef void (*modMessageDeliver)(void *machine, void *context, uint8_t *message, uint16_t length);
int modMessagePostToMachine(void *machine, uint8_t *message, uint16_t length, modMessageDeliver deliver,
                            void *context);
int modMessagePostToMachineFromISR(void *machine, modMessageDeliver deliver, void *context);

enum aes_cipher_direction { aes_cipher_encryption, aes_cipher_decryption };
void aes_keysched(const uint8_t *key, int key_words, int block_words, int rounds,
                  enum aes_cipher_direction direction, uint32_t *schedule);
void aes_encrypt4(const uint8_t *input, uint8_t *output, int rounds, uint32_t *schedule);
void aes_decrypt4(const uint8_t *input, uint8_t *output, int rounds, uint32_t *schedule);

enum des_cipher_direction { des_cipher_encryption, des_cipher_decryption };
typedef uint32_t des_subkey[32];
void des_keysched(const uint8_t *key, enum des_cipher_direction direction, des_subkey schedule);
void des_process(const uint8_t *input, uint8_t *output, des_subkey schedule);

#endif
