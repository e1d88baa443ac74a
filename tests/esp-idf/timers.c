// One-shot timers, and the task watchdog.
#include "stand-in.h"

enum { PRIORITY_TIMERS = 22 };

static struct Timer {
  void (*callback)(void *context);
  void *context;
  int64_t due_us;
} timers[8];
static size_t timer_count;

static struct Subscriber {
  struct Task *task;
  bool has_fed;
} subscribers[4];
static size_t subscriber_count;
// As sdkconfig.defaults begins it.
static int64_t watchdog_us = 5000000, fed_at_us;

int64_t esp_timer_get_time(void) { return now_us; }

void esp_rom_delay_us(uint32_t us) { spend(us); }

static void run_timers(void *unused) {
  for (;;) {
    struct Timer *next = NULL;
    for (struct Timer *timer = timers; timer < timers + timer_count; timer++) {
      if (!next || timer->due_us < next->due_us) next = timer;
    }
    if (!next || next->due_us > now_us) {
      wait_for(timers, next ? next->due_us : NEVER);
      continue;
    }
    next->due_us = NEVER;
    observe(next);
    next->callback(next->context);
  }
}

esp_err_t esp_timer_create(const esp_timer_create_args_t *options, esp_timer_handle_t *created) {
  insist(timer_count < COUNT_OF(timers), "too many timers");
  *created = &timers[timer_count++];
  **created = (struct Timer){options->callback, options->arg, NEVER};
  return ESP_OK;
}

esp_err_t esp_timer_start_once(esp_timer_handle_t timer, uint64_t delay_us) {
  if (timer->due_us != NEVER) return ESP_FAIL;
  timer->due_us = now_us + delay_us;
  publish(timer);
  wake(timers);
  return ESP_OK;
}

esp_err_t esp_timer_stop(esp_timer_handle_t timer) {
  if (timer->due_us == NEVER) return ESP_FAIL;
  timer->due_us = NEVER;
  return ESP_OK;
}

static void run_watchdog(void *unused) {
  while (subscriber_count == 0 || now_us < fed_at_us + watchdog_us)
    wait_for(subscribers, subscriber_count == 0 ? NEVER : fed_at_us + watchdog_us);
  observe(subscribers);
  esp_task_wdt_isr_user_handler();
  reset_cores(ESP_RST_TASK_WDT);
}

// The time starts again only when every subscriber has fed it.
esp_err_t esp_task_wdt_reset_user(esp_task_wdt_user_handle_t user) {
  if (!user) return ESP_FAIL;
  user->has_fed = true;
  publish(subscribers);
  for (size_t i = 0; i < subscriber_count; i++) {
    if (!subscribers[i].has_fed) return ESP_OK;
  }
  for (size_t i = 0; i < subscriber_count; i++) subscribers[i].has_fed = false;
  fed_at_us = now_us;
  return ESP_OK;
}

esp_err_t esp_task_wdt_reset(void) {
  for (size_t i = 0; i < subscriber_count; i++) {
    if (subscribers[i].task == current_task()) return esp_task_wdt_reset_user(&subscribers[i]);
  }
  return ESP_FAIL;
}

esp_err_t esp_task_wdt_add_user(const char *name, esp_task_wdt_user_handle_t *user) {
  insist(subscriber_count < COUNT_OF(subscribers), "too many subscribers to the watchdog");
  if (subscriber_count == 0) fed_at_us = now_us;
  *user = &subscribers[subscriber_count++];
  wake(subscribers);
  return ESP_OK;
}

esp_err_t esp_task_wdt_add(struct Task *task) {
  struct Subscriber *subscriber;
  esp_task_wdt_add_user(NULL, &subscriber);
  subscriber->task = task ? task : current_task();
  return ESP_OK;
}

esp_err_t esp_task_wdt_reconfigure(const esp_task_wdt_config_t *config) {
  insist(config->trigger_panic, "a watchdog that does not panic restarts nothing");
  watchdog_us = 1000LL * config->timeout_ms;
  fed_at_us = now_us;
  wake(subscribers);
  return ESP_OK;
}

void timers_start(void) {
  xTaskCreate(run_timers, "timers", 0, NULL, PRIORITY_TIMERS, NULL);
  xTaskCreate(run_watchdog, "watchdog", 0, NULL, PRIORITY_INTERRUPT, NULL);
}
