// Mbed TLS's PSA interface, configured as ESP-IDF's CMake configures the library itself.
#ifndef PERIGEE_PSA_H
#define PERIGEE_PSA_H

#define MBEDTLS_CONFIG_FILE "mbedtls/esp_config.h"
#define TF_PSA_CRYPTO_USER_CONFIG_FILE "mbedtls/esp_config.h"
#include "psa/crypto.h"

enum { SHA256_BYTES = 32 };

#endif
