// What the addon's files share. engine/addon.ts describes the functions that Node sees.
#ifndef PERIGEE_ADDON_H
#define PERIGEE_ADDON_H

#include <node_api.h>

#define ARGUMENTS(count)                                                                                     \
  napi_value args[count];                                                                                    \
  napi_get_cb_info(env, info, &(size_t){count}, args, NULL, NULL)

napi_value image_preload(napi_env env, napi_callback_info info);
napi_value machine_create(napi_env env, napi_callback_info info);
napi_value machine_run(napi_env env, napi_callback_info info);
napi_value machine_live_bytes(napi_env env, napi_callback_info info);
napi_value machine_destroy(napi_env env, napi_callback_info info);
napi_value core_create(napi_env env, napi_callback_info info);
napi_value core_start(napi_env env, napi_callback_info info);
napi_value core_step(napi_env env, napi_callback_info info);
napi_value core_hold_arrivals(napi_env env, napi_callback_info info);
napi_value core_search_for(napi_env env, napi_callback_info info);
napi_value core_announce_resting(napi_env env, napi_callback_info info);
napi_value core_is_idle(napi_env env, napi_callback_info info);

void *external_of(napi_env env, napi_value value);
uint32_t uint32_of(napi_env env, napi_value value);
// The caller frees the result. NULL if the value is not a string.
char *string_of(napi_env env, napi_value value);
napi_value number_value(napi_env env, double number);
napi_value bytes_value(napi_env env, const uint8_t *bytes, size_t length);
// Copies a Uint8Array that bytes_value made back to where it came from.
void copy_bytes_back(napi_env env, napi_value value, uint8_t *bytes);

#endif
