// What the stand-in's own files share.
//
// Each task is a thread, but one runs at a time, and time passes only while all of them wait. So a run is the
// same however busy the PC is. These files are hidden from the thread sanitizer, which is told only of the
// order that FreeRTOS itself promises. It therefore finds races that two real cores would have.
#ifndef STAND_IN_H
#define STAND_IN_H

#include <string.h>

#include "idf-drivers.h"
#include "idf-flash.h"

#define NEVER INT64_MAX
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

// Ends the run, and with it the test.
__attribute__((format(printf, 1, 2))) _Noreturn void fail(const char *format, ...);
#define insist(holds, ...) ((holds) ? (void)0 : fail(__VA_ARGS__))
const char *option(const char *name);

// kernel.c
enum { PRIORITY_INTERRUPT = 100 };
struct Task {
  const char *name;
  unsigned priority;
  void (*run)(void *context);
  void *context;
  int has_turn;
  const void *awaited;
  int64_t wake_us;
  int locks_held;
  uint32_t notified_value;
  bool is_notified;
};

extern int64_t now_us;
struct Task *current_task(void);
// Returns false if the time comes before `object` is woken.
bool wait_for(const void *object, int64_t until_us);
void wake(const void *object);
// Lets a more urgent task run, if one was woken.
void give_way(void);
// The task is busy for this long. Others run meanwhile, as on the second core.
void spend(int64_t us);
int64_t deadline_after(TickType_t ticks);
// For the thread sanitizer: what a task did before it publishes comes before what another does after it
// observes.
void publish(const void *object);
void observe(const void *object);
// memcpy, which the thread sanitizer does not see.
void copy_unseen(void *into, const void *bytes, size_t length);

// link.c. processor.js has the other end, and lists what each message holds.
typedef enum {
  SAY_WAIT,
  SAY_RESET,
  SAY_LEVEL,
  SAY_DIRECTION,
  SAY_TONE,
  SAY_SPI,
  SAY_I2C,
  SAY_SD,
  SAY_SERIAL,
} Saying;
typedef enum { CHANNEL_SPI2, CHANNEL_SPI3, CHANNEL_I2C, CHANNEL_SD, CHANNELS } Channel;

#define NUMBERS(...) (uint32_t[]){__VA_ARGS__}, COUNT_OF(((uint32_t[]){__VA_ARGS__}))
void say(Saying kind, const uint32_t *numbers, size_t count, const void *bytes, size_t length);
void flush_link(void);
// Waits for the answer to what was just said. Only a yes fills `into`.
bool await_answer(Channel channel, int64_t at_least_us, void *into, size_t length);
// Lets the virtual board run until then, or until it has news.
void run_board(int64_t until_us);

// What the link hears.
void hear_levels(uint64_t levels);
void hear_typing(int port, const uint8_t *bytes, size_t length);
void hear_crash(int kind);

void system_start(void);
void timers_start(void);
void flash_start(void);
// Does the bootloader's work, and returns the folder of modules that the chosen program names.
const char *choose_program(void);
// Resets the cores and, as on the chip, leaves the pins as they are.
_Noreturn void reset_cores(esp_reset_reason_t reason);

#endif
