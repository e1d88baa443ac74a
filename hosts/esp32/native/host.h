// What every C file of this host includes, after the SDK's and ESP-IDF's headers.
#ifndef PERIGEE_HOST_H
#define PERIGEE_HOST_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "esp_err.h"
#include "freertos/FreeRTOS.h"
#include "freertos/queue.h"
#include "freertos/semphr.h"
#include "freertos/task.h"

// The SDK's makefile chooses the compiler's flags, and turns few warnings on.
#pragma GCC diagnostic error "-Wall"
#pragma GCC diagnostic error "-Wextra"
#pragma GCC diagnostic error "-Wimplicit-function-declaration"
#pragma GCC diagnostic error "-Wshadow"
#pragma GCC diagnostic error "-Wunused-variable"
// Callbacks and natives have the parameters that they are given.
#pragma GCC diagnostic ignored "-Wunused-parameter"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

// The SDK runs script at 4.
enum { PRIORITY_BELOW_SCRIPT = 3, PRIORITY_ABOVE_SCRIPT = 5, PRIORITY_POLLING = 10, PRIORITY_LINK = 11 };

// For what can fail only by a mistake of ours or for want of memory. The processor restarts.
static inline void require(bool holds) {
  if (!holds) abort();
}

static inline void require_ok(esp_err_t result) { require(result == ESP_OK); }

#endif
