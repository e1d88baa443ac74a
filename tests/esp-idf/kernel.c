// Tasks, and whose turn it is.
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "stand-in.h"

__attribute__((weak)) void __tsan_acquire(const void *object);
__attribute__((weak)) void __tsan_release(const void *object);

int64_t now_us;
static struct Task tasks[16] = {{.name = "start", .priority = 1}};
static size_t task_count = 1;
static struct Task *running = tasks;

void publish(const void *object) {
  if (__tsan_release) __tsan_release(object);
}

void observe(const void *object) {
  if (__tsan_acquire) __tsan_acquire(object);
}

void copy_unseen(void *into, const void *bytes, size_t length) {
  for (size_t i = 0; i < length; i++) ((volatile uint8_t *)into)[i] = ((const uint8_t *)bytes)[i];
}

struct Task *current_task(void) {
  return running;
}

// A bare futex, since the thread sanitizer would take a mutex for order between the tasks.
static void await_turn(struct Task *task) {
  while (!__atomic_exchange_n(&task->has_turn, 0, __ATOMIC_ACQUIRE))
    syscall(SYS_futex, &task->has_turn, FUTEX_WAIT_PRIVATE, 0, NULL);
}

static struct Task *most_urgent(void) {
  for (;;) {
    struct Task *chosen = running->wake_us <= now_us ? running : NULL;
    int64_t soonest_us = NEVER;
    for (struct Task *task = tasks; task < tasks + task_count; task++) {
      if (task->wake_us < soonest_us) soonest_us = task->wake_us;
      if (task->wake_us <= now_us && (!chosen || task->priority > chosen->priority)) chosen = task;
    }
    if (chosen) return chosen;
    run_board(soonest_us);
  }
}

void give_way(void) {
  struct Task *self = running, *next = most_urgent();
  if (next == self) return;
  running = next;
  __atomic_store_n(&next->has_turn, 1, __ATOMIC_RELEASE);
  syscall(SYS_futex, &next->has_turn, FUTEX_WAKE_PRIVATE, 1);
  await_turn(self);
}

bool wait_for(const void *object, int64_t until_us) {
  struct Task *self = running;
  if (until_us <= now_us) return false;
  insist(self->locks_held == 0, "the %s task waited in a critical section", self->name);
  self->awaited = object;
  self->wake_us = until_us;
  give_way();
  const bool was_woken = self->awaited != object;
  self->awaited = NULL;
  return was_woken;
}

void wake(const void *object) {
  for (struct Task *task = tasks; task < tasks + task_count; task++) {
    if (task->awaited != object) continue;
    task->awaited = NULL;
    task->wake_us = now_us;
  }
}

void spend(int64_t us) { wait_for(NULL, now_us + us); }

int64_t deadline_after(TickType_t ticks) {
  insist(ticks == 0 || !xPortInIsrContext(), "an interrupt made a call that can wait");
  // The first tick is the part of a millisecond that is left.
  return ticks == portMAX_DELAY ? NEVER : (now_us / 1000 + ticks) * 1000;
}

static void *run_thread(void *argument) {
  struct Task *task = argument;
  await_turn(task);
  task->run(task->context);
  fail("the %s task returned", task->name);
}

BaseType_t xTaskCreatePinnedToCore(void (*run)(void *), const char *name, uint32_t stack_bytes, void *context,
                                   unsigned priority, TaskHandle_t *created, BaseType_t core) {
  insist(task_count < COUNT_OF(tasks), "too many tasks");
  struct Task *task = &tasks[task_count++];
  task->name = name;
  task->priority = priority;
  task->run = run;
  task->context = context;
  if (created) *created = task;
  pthread_t thread;
  insist(pthread_create(&thread, NULL, run_thread, task) == 0 && pthread_detach(thread) == 0, "no thread");
  give_way();
  return pdPASS;
}

BaseType_t xPortInIsrContext(void) { return running->priority == PRIORITY_INTERRUPT; }
