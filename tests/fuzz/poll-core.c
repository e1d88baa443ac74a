// The polling core against a chip that says anything. It builds as a libFuzzer target, or with
// -DSEEDED_RUNS=N as a program that makes its own input. Random bytes would never pass a checksum, so the
// input chooses among answers that do.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "poll-core.h"

#define REQUIRE(holds) ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #holds), abort()))

static const uint8_t *input;
static size_t input_left;
static PollCore *core;
static unsigned long reports[POLL_NUISANCE + 1];
// What the chip will say next, as the bodies of its next reads.
static uint8_t answer[256];
static size_t answer_length;
static uint8_t command;
static bool is_in_body;

static uint8_t next(void) { return input_left ? (input_left--, *input++) : 0; }

static bool rarely(void) { return next() == 0xFF; }

// Mostly what a card would say to the frame that the core has sent.
static void invent_answer(void) {
  const Exchange *sent = &core->exchange;
  const uint8_t choice = next();
  for (size_t i = 0; i < 16; i++) answer[i] = choice & 1 ? next() : next() & 0x81;
  if (choice >= 0xF0) {
    answer_length = next() % 250;
  } else if (sent->is_type_b) {
    answer[0] = 0x50;
    answer_length = 12;
  } else if (sent->bits == 72) {
    uint16_t crc = 0x6363 ^ answer[0];
    for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0x8408 : crc >> 1;
    answer[1] = crc;
    answer[2] = crc >> 8;
    answer_length = 3;
  } else {
    if (choice & 2) answer[0] = 0x88;
    answer[4] = answer[0] ^ answer[1] ^ answer[2] ^ answer[3];
    answer_length = sent->bits < 16 ? 2 : 7 - sent->bits / 8;
  }
}

static void answer_as_pn532(uint8_t *bytes, size_t length) {
  if (is_in_body) {
    uint8_t sum = 0;
    memset(bytes, 0, length);
    const uint8_t head[] = {0xD5, command + 1, next() & 3 ? 0 : next() & 7};
    for (size_t i = 0; i + 2 < length; i++) sum += bytes[i] = i < 3 ? head[i] : answer[i - 3];
    bytes[length - 2] = -sum;
  } else if (bytes[0] == 0x01) {
    command = bytes[7];
  } else if (bytes[0] == 0x02) {
    bytes[1] = next() < 0xF0;
  } else {
    invent_answer();
    const uint8_t body = 3 + answer_length;
    const uint8_t frame[] = {0, 0, 0, 0xFF, length == 7 ? 0 : body, length == 7 ? 0xFF : -body, 0};
    memcpy(bytes, frame, length);
  }
}

static void answer_as_rc522(uint8_t *bytes, size_t length) {
  if (bytes[0] == (0x80 | 0x04 << 1)) {
    bytes[1] = next() & 3 ? 0x20 : next() & 1;
    bytes[2] = 0x83;
  } else if (bytes[0] == (0x80 | 0x06 << 1)) {
    invent_answer();
    bytes[1] = next() & 3 ? 0 : next();
    bytes[2] = answer_length;
    bytes[3] = next();
  } else if (bytes[0] & 0x80) {
    memcpy(bytes + 1, answer, length - 1);
  }
}

static void transfer(void *is_rc522, uint8_t *bytes, size_t length, bool keep_selected) {
  (*(bool *)is_rc522 ? answer_as_rc522 : answer_as_pn532)(bytes, length);
  is_in_body = keep_selected;
  if (rarely()) bytes[next() % length] = next();
}

static bool report(void *context, const PollEvent *event) {
  (void)context;
  REQUIRE(event->kind >= POLL_ARRIVED && event->kind <= POLL_NUISANCE);
  const uint8_t length = event->card.uid_length;
  if (event->kind == POLL_FAULT)
    REQUIRE(event->fault >= POLL_FAULT_NO_ACK && event->fault <= POLL_FAULT_SETTINGS_LOST);
  else if (event->kind == POLL_NUISANCE)
    REQUIRE(event->fault >= POLL_NUISANCE_NOT_HALTED && event->fault <= POLL_NUISANCE_NOT_SELECTED &&
            length <= 10);
  else
    REQUIRE(length == 4 || length == 7 || length == 10);
  reports[event->kind]++;
  return !rarely();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  input = data;
  input_left = size;
  is_in_body = false;
  bool is_rc522 = next() & 1;
  const PollBus bus = {&is_rc522, transfer, report};
  // On the heap, so that the sanitizer guards both its ends.
  core = malloc(sizeof *core);
  poll_init(core, is_rc522 ? POLL_CHIP_RC522 : POLL_CHIP_PN532, next() & 1);
  for (uint32_t wait_us = POLL_STOPPED; input_left > 0;) {
    const uint8_t choice = next();
    if (wait_us == POLL_STOPPED) poll_start(core);
    if (choice < 4) poll_hold_arrivals(core, choice == 0);
    if (choice == 4) poll_announce_resting(core);
    if (choice == 6) poll_search_for(core, next());
    wait_us = poll_step(core, &bus, choice == 5 ? UINT32_MAX : choice & 1 ? wait_us : choice);
    REQUIRE(!is_in_body);
    REQUIRE(wait_us == POLL_STOPPED || wait_us <= 10000);
    REQUIRE(core->resting_count <= POLL_MAX_RESTING && core->nuisances.count <= MAX_NUISANCES);
  }
  free(core);
  return 0;
}

#ifdef SEEDED_RUNS
int main(void) {
  static uint8_t data[16384];
  uint32_t state = 1;
  for (long run = 0; run < SEEDED_RUNS; run++) {
    for (size_t i = 0; i < sizeof data; i++) data[i] = (state = state * 1664525 + 1013904223) >> 24;
    LLVMFuzzerTestOneInput(data, sizeof data);
  }
  printf("%lu %lu %lu %lu %lu\n", reports[POLL_ARRIVED], reports[POLL_HELD], reports[POLL_REMOVED],
         reports[POLL_FAULT], reports[POLL_NUISANCE]);
}
#endif
