// The polling core: watches the NFC field so that script runs only when a card comes or goes.
// Portable C with no heap and no clock. A host calls poll_step from a task of its own, and keeps the other
// calls from overlapping it. Script sets the chip up first, and leaves it alone until a fault is reported.
#ifndef PERIGEE_POLL_CORE_H
#define PERIGEE_POLL_CORE_H

#include "poll-bus.h"
#include "pn532-link.h"

enum { POLL_MAX_RESTING = 8 };

// Returned by poll_step when there is nothing to do before the next poll_start.
#define POLL_STOPPED UINT32_MAX

typedef struct {
  PollCard card;
  uint8_t misses;
  bool announce;
} PollResting;

typedef struct {
  Pn532Link link;
  PollResting resting[POLL_MAX_RESTING];
  uint8_t resting_count;
  uint8_t checking;
  uint8_t searches_left;
  uint8_t task;
  bool is_exchanging;
  // Held until the host has room for it; polling waits meanwhile.
  PollEvent unreported;
} PollCore;

void poll_init(PollCore *core, bool has_interrupt_pin);

// Starts or restarts polling. Resting cards are remembered, so recovering from a fault is not a new tap.
void poll_start(PollCore *core);

// Returns the microseconds until the next step. A falling interrupt pin makes that step due at once.
uint32_t poll_step(PollCore *core, const PollBus *bus, uint32_t elapsed_us);

// Has each resting card reported as an arrival again, once it has answered again.
void poll_announce_resting(PollCore *core);

// True between two searches of an empty field.
bool poll_is_idle(const PollCore *core);

#endif
