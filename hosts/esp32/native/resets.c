#include "resets.h"

#include "esp_attr.h"
#include "esp_system.h"
#include "esp_task_wdt.h"

#include "arguments.h"
#include "wires.h"

// Unlikely words, since after a power cut this memory is noise, and another firmware may have used it
// otherwise.
enum { CAUSE_MARK = 0x50474300, BOOTLOADER_MARK = 0x5047424C };
// BOOT_MODES in drivers/native/natives.ts.
enum { NO_MODE = -1, APPLICATION, BOOTLOADER };

static RTC_NOINIT_ATTR struct {
  uint32_t cause;
  uint32_t mode;
} handed_on;

static StartCause cause;
static int boot_mode;
static esp_task_wdt_user_handle_t script_watchdog;

static StartCause find_cause(void) {
  switch (esp_reset_reason()) {
  case ESP_RST_SW:
    return handed_on.cause - CAUSE_MARK <= START_BROWNOUT ? handed_on.cause - CAUSE_MARK : START_RESTART;
  case ESP_RST_PANIC:
  case ESP_RST_CPU_LOCKUP:
    return START_ABORT;
  case ESP_RST_INT_WDT:
  case ESP_RST_TASK_WDT:
  case ESP_RST_WDT:
    return START_WATCHDOG;
  case ESP_RST_BROWNOUT:
  case ESP_RST_PWR_GLITCH:
    return START_BROWNOUT;
  default:
    return START_POWER;
  }
}

static void before_restart(void) {
  wires_release();
  terminal_flush();
}

// ESP-IDF calls this from the watchdog's interrupt, before it panics.
void esp_task_wdt_isr_user_handler(void) { wires_release(); }

void resets_start(void) {
  cause = find_cause();
  if (cause == START_POWER || cause == START_BROWNOUT)
    boot_mode = NO_MODE;
  else
    boot_mode = handed_on.mode == BOOTLOADER_MARK ? BOOTLOADER : APPLICATION;
  // When XS aborts, the SDK restarts without a word to us.
  handed_on.cause = CAUSE_MARK + START_ABORT;
  handed_on.mode = 0;
  require_ok(esp_register_shutdown_handler(before_restart));
}

StartCause start_cause(void) { return cause; }

void restart_as(StartCause next_cause) {
  handed_on.cause = CAUSE_MARK + next_cause;
  esp_restart();
}

void perigee_start_cause(xsMachine *the) { xsmcSetInteger(xsResult, cause); }

void perigee_restart(xsMachine *the) { restart_as(START_RESTART); }

void perigee_boot_mode(xsMachine *the) { xsmcSetInteger(xsResult, boot_mode); }

void perigee_set_boot_mode(xsMachine *the) {
  boot_mode = argument_is(the, 0, "bootloader") ? BOOTLOADER : APPLICATION;
  handed_on.mode = boot_mode == BOOTLOADER ? BOOTLOADER_MARK : 0;
}

// The SDK's loop feeds the watchdog for its task. This second entry starves when script's timers stop.
void perigee_start_watchdog(xsMachine *the) {
  const esp_task_wdt_config_t config = {.timeout_ms = xsmcToInteger(xsArg(0)), .trigger_panic = true};
  require_ok(esp_task_wdt_reconfigure(&config));
  if (!script_watchdog) require_ok(esp_task_wdt_add_user("script", &script_watchdog));
}

void perigee_feed_watchdog(xsMachine *the) { require_ok(esp_task_wdt_reset_user(script_watchdog)); }
