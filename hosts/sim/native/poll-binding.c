// Runs the firmware's polling core with its bus calls going to Node.
#include "addon.h"
#include "poll-core.h"

typedef struct {
  napi_env env;
  napi_value transfer;
  napi_value report;
} NodeBus;

// Once Node has thrown, further calls fail at once and the step's caller sees the exception.
static void transfer(void *context, uint8_t *bytes, size_t length, bool keep_selected) {
  NodeBus *bus = context;
  napi_value args[] = {bytes_value(bus->env, bytes, length), number_value(bus->env, keep_selected)};
  if (napi_call_function(bus->env, bus->transfer, bus->transfer, 2, args, NULL) == napi_ok)
    copy_bytes_back(bus->env, args[0], bytes);
}

static bool report(void *context, const PollEvent *event) {
  NodeBus *bus = context;
  napi_value argument = bytes_value(bus->env, (const uint8_t *)event, sizeof *event), result;
  bool accepted = false;
  if (napi_call_function(bus->env, bus->report, bus->report, 1, &argument, &result) == napi_ok)
    napi_get_value_bool(bus->env, result, &accepted);
  return accepted;
}

static PollCore *core_of(napi_env env, napi_value buffer) {
  void *core = NULL;
  napi_get_arraybuffer_info(env, buffer, &core, NULL);
  return core;
}

napi_value core_create(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  void *core;
  napi_value buffer;
  napi_create_arraybuffer(env, sizeof(PollCore), &core, &buffer);
  poll_init(core, (PollChipKind)uint32_of(env, args[0]), uint32_of(env, args[1]));
  return buffer;
}

napi_value core_start(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  poll_start(core_of(env, args[0]));
  return NULL;
}

napi_value core_step(napi_env env, napi_callback_info info) {
  ARGUMENTS(4);
  NodeBus node = {env, args[2], args[3]};
  PollBus bus = {&node, transfer, report};
  uint32_t wait_us = poll_step(core_of(env, args[0]), &bus, uint32_of(env, args[1]));
  return wait_us == POLL_STOPPED ? NULL : number_value(env, wait_us);
}

napi_value core_hold_arrivals(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  poll_hold_arrivals(core_of(env, args[0]), uint32_of(env, args[1]));
  return NULL;
}

napi_value core_search_for(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  poll_search_for(core_of(env, args[0]), (uint8_t)uint32_of(env, args[1]));
  return NULL;
}

napi_value core_announce_resting(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  poll_announce_resting(core_of(env, args[0]));
  return NULL;
}

napi_value core_is_idle(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  napi_value result;
  napi_get_boolean(env, poll_is_idle(core_of(env, args[0])), &result);
  return result;
}
