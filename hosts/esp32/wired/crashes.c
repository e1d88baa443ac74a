// ESP-IDF ends a crash by resetting the cores alone, so the relay's pin would stay as it was. Its panic
// handler has no hook, and the SDK gives no way to wrap it at link time. So the outputs are let go on either
// side of it.
#include "sdkconfig.h"

#include "esp_attr.h"
#include "esp_ipc.h"
#include "soc/gpio_reg.h"
#include "soc/soc.h"
#include "xtensa/config/core.h"
#include "xtensa_api.h"

#include "wired.h"

enum { OUTPUTS_MARK = 0x50474F55 };

// ESP-IDF's own handler, which no header declares.
void xt_unhandled_exception(void *frame);

// A bit for each GPIO. After a power cut this memory is noise.
static RTC_NOINIT_ATTR struct { uint32_t low, high, check; } outputs;

// A crash may come while the flash is busy, so this uses no driver.
static IRAM_ATTR void release_outputs(void) {
  REG_WRITE(GPIO_ENABLE_W1TC_REG, outputs.low);
  REG_WRITE(GPIO_ENABLE1_W1TC_REG, outputs.high);
}

// abort(), a failed assertion and an overflowed stack come here too, by an illegal instruction.
static IRAM_ATTR void on_exception(XtExcFrame *frame) {
  release_outputs();
  xt_unhandled_exception(frame);
}

// The interrupt watchdog, a cache error and a double exception go straight to the panic handler. This runs in
// the start that follows, before any task, so the door locks even if that start then fails.
__attribute__((constructor)) static void release_after_reset(void) {
  if (outputs.check == (outputs.low ^ outputs.high ^ OUTPUTS_MARK)) release_outputs();
}

static void catch_exceptions(void *unused) {
  for (int cause = 0; cause < XCHAL_EXCCAUSE_NUM; cause++) xt_set_exception_handler(cause, on_exception);
}

void crashes_start(void) {
  uint64_t gpios = 0;
  for (Signal signal = RELAY; signal <= BUZZER; signal++) {
    if (gpio_of(signal) != NO_PIN) gpios |= 1ULL << gpio_of(signal);
  }
  outputs.low = gpios;
  outputs.high = gpios >> 32;
  outputs.check = outputs.low ^ outputs.high ^ OUTPUTS_MARK;
  // Each core has its own handlers.
  for (int core = 0; core < portNUM_PROCESSORS; core++)
    require_ok(esp_ipc_call_blocking(core, catch_exceptions, NULL));
}
