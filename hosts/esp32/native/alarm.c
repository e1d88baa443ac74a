// The time since the start, and the one alarm.
#include "esp_timer.h"

#include "arguments.h"
#include "events.h"

static esp_timer_handle_t timer;
static atomic_int alarm_handler;

static void ring(void *context) { events_post(alarm_handler); }

void perigee_uptime_ms(xsMachine *the) {
  const int64_t ms = esp_timer_get_time() / 1000;
  // XS is quicker with integers, which last for 24 days.
  if (ms <= INT32_MAX)
    xsmcSetInteger(xsResult, ms);
  else
    xsmcSetNumber(xsResult, ms);
}

void perigee_microseconds(xsMachine *the) { xsmcSetNumber(xsResult, esp_timer_get_time()); }

void perigee_set_alarm(xsMachine *the) {
  const double delay_ms = xsmcToNumber(xsArg(0));
  alarm_handler = xsmcToInteger(xsArg(1));
  if (!timer)
    require_ok(esp_timer_create(&(esp_timer_create_args_t){.callback = ring, .name = "alarm"}, &timer));
  // This fails if the alarm has gone off already, which is as good.
  esp_timer_stop(timer);
  if (delay_ms > 0)
    require_ok(esp_timer_start_once(timer, 1000 * delay_ms));
  else
    ring(NULL);
}
