#include "addon.h"

#include <stdlib.h>
#include <string.h>

void *external_of(napi_env env, napi_value value) {
  void *pointer = NULL;
  napi_get_value_external(env, value, &pointer);
  return pointer;
}

uint32_t uint32_of(napi_env env, napi_value value) {
  uint32_t number = 0;
  napi_get_value_uint32(env, value, &number);
  return number;
}

char *string_of(napi_env env, napi_value value) {
  size_t length;
  if (napi_get_value_string_utf8(env, value, NULL, 0, &length) != napi_ok) return NULL;
  char *text = malloc(length + 1);
  if (text) napi_get_value_string_utf8(env, value, text, length + 1, NULL);
  return text;
}

napi_value number_value(napi_env env, double number) {
  napi_value value;
  napi_create_double(env, number, &value);
  return value;
}

napi_value bytes_value(napi_env env, const uint8_t *bytes, size_t length) {
  napi_value buffer, array = NULL;
  void *data;
  // This fails while an exception is pending.
  if (napi_create_arraybuffer(env, length, &data, &buffer) != napi_ok) return NULL;
  if (length) memcpy(data, bytes, length);
  napi_create_typedarray(env, napi_uint8_array, length, buffer, 0, &array);
  return array;
}

void copy_bytes_back(napi_env env, napi_value value, uint8_t *bytes) {
  size_t length = 0;
  void *data;
  napi_get_typedarray_info(env, value, NULL, &length, &data, NULL, NULL);
  if (length) memcpy(bytes, data, length);
}

NAPI_MODULE_INIT() {
  static const struct {
    const char *name;
    napi_callback callback;
  } functions[] = {
      {"preload", image_preload},
      {"createMachine", machine_create},
      {"runMachine", machine_run},
      {"liveBytes", machine_live_bytes},
      {"destroyMachine", machine_destroy},
      {"createCore", core_create},
      {"startCore", core_start},
      {"stepCore", core_step},
      {"holdArrivals", core_hold_arrivals},
      {"searchFor", core_search_for},
      {"announceResting", core_announce_resting},
      {"isCoreIdle", core_is_idle},
  };
  for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
    napi_value function;
    napi_create_function(env, functions[i].name, NAPI_AUTO_LENGTH, functions[i].callback, NULL, &function);
    napi_set_named_property(env, exports, functions[i].name, function);
  }
  return exports;
}
