// Ends a grant on time, whatever script is doing. ESP-IDF runs the callback in a task above all of ours.
#include "esp_timer.h"

#include "arguments.h"
#include "wires.h"

static esp_timer_handle_t timer;
// Held while the timer acts, so that an old deadline cannot lock the door just after a new grant.
static SemaphoreHandle_t turn;
static int64_t due_us;
static bool rest_level;

static void release(void *context) {
  xSemaphoreTake(turn, portMAX_DELAY);
  if (esp_timer_get_time() >= due_us) signal_write(RELAY, rest_level);
  xSemaphoreGive(turn);
}

void perigee_rest_relay_after(xsMachine *the) {
  const bool level = xsmcToInteger(xsArg(0));
  const int64_t delay_us = 1000LL * xsmcToInteger(xsArg(1));
  if (!timer) {
    turn = xSemaphoreCreateMutex();
    require(turn != NULL);
    require_ok(esp_timer_create(&(esp_timer_create_args_t){.callback = release, .name = "relay"}, &timer));
  }
  xSemaphoreTake(turn, portMAX_DELAY);
  // This fails if the timer is not running, which is as good.
  esp_timer_stop(timer);
  rest_level = level;
  due_us = delay_us > 0 ? esp_timer_get_time() + delay_us : INT64_MAX;
  if (delay_us > 0) require_ok(esp_timer_start_once(timer, delay_us));
  xSemaphoreGive(turn);
}
