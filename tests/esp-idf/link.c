// The line to the virtual board, on standard input and output. Each side speaks only while the other waits.
#include <sys/syscall.h>
#include <unistd.h>

#include "stand-in.h"

enum { HEAR_GO, HEAR_ANSWER, HEAR_LEVELS, HEAR_TYPING, HEAR_CRASH };
enum { LARGEST_DATA = 2048 };

// Then come the numbers, of 4 bytes each, and the data.
typedef struct {
  uint8_t kind, count;
  uint16_t length;
} Head;

static struct {
  uint8_t bytes[16384];
  size_t first, end;
} unsent, unread;

static struct {
  bool has_come, is_yes;
  uint8_t bytes[LARGEST_DATA];
  size_t length;
} answers[CHANNELS];

// Bare system calls, since the thread sanitizer would take read and write for order between the tasks.
void flush_link(void) {
  insist(syscall(SYS_write, STDOUT_FILENO, unsent.bytes, unsent.end) == (long)unsent.end, "a short write");
  unsent.end = 0;
}

static void append(const void *bytes, size_t length) {
  if (unsent.end + length > sizeof unsent.bytes) flush_link();
  copy_unseen(unsent.bytes + unsent.end, bytes, length);
  unsent.end += length;
}

void say(Saying kind, const uint32_t *numbers, size_t count, const void *bytes, size_t length) {
  insist(length <= LARGEST_DATA, "too much for one message");
  append(&(Head){kind, count, length}, sizeof(Head));
  append(numbers, count * sizeof *numbers);
  append(bytes, length);
}

static void receive(void *into, size_t length) {
  for (uint8_t *byte = into; length > 0; length--) {
    if (unread.first == unread.end) {
      const long count = syscall(SYS_read, STDIN_FILENO, unread.bytes, sizeof unread.bytes);
      // The power is off.
      if (count <= 0) _exit(0);
      unread.first = 0;
      unread.end = count;
    }
    *byte++ = unread.bytes[unread.first++];
  }
}

static void hear_answer(Channel channel, bool is_yes, const uint8_t *bytes, size_t length) {
  answers[channel].has_come = true;
  answers[channel].is_yes = is_yes;
  answers[channel].length = length;
  copy_unseen(answers[channel].bytes, bytes, length);
  wake(&answers[channel]);
}

void run_board(int64_t until_us) {
  say(SAY_WAIT, NUMBERS(until_us - now_us < UINT32_MAX ? until_us - now_us : UINT32_MAX), NULL, 0);
  flush_link();
  for (;;) {
    Head head;
    uint32_t numbers[2];
    uint8_t bytes[LARGEST_DATA];
    receive(&head, sizeof head);
    insist(head.count <= COUNT_OF(numbers) && head.length <= sizeof bytes, "a message is too long");
    receive(numbers, head.count * sizeof *numbers);
    receive(bytes, head.length);
    if (head.kind == HEAR_ANSWER) hear_answer(numbers[0], numbers[1], bytes, head.length);
    if (head.kind == HEAR_LEVELS) hear_levels((uint64_t)numbers[1] << 32 | numbers[0]);
    if (head.kind == HEAR_TYPING) hear_typing(numbers[0], bytes, head.length);
    if (head.kind == HEAR_CRASH) hear_crash(numbers[0]);
    if (head.kind == HEAR_GO) {
      now_us += numbers[0];
      return;
    }
  }
}

bool await_answer(Channel channel, int64_t at_least_us, void *into, size_t length) {
  answers[channel].has_come = false;
  spend(at_least_us);
  while (!answers[channel].has_come) wait_for(&answers[channel], NEVER);
  if (!answers[channel].is_yes) return false;
  insist(answers[channel].length == length, "an answer has the wrong length");
  copy_unseen(into, answers[channel].bytes, length);
  return true;
}
