// What the polling core needs of its host, and what it tells it.
#ifndef PERIGEE_POLL_BUS_H
#define PERIGEE_POLL_BUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// These numbers and the layout of PollEvent reach script as they are: see drivers/card-watcher.ts.
// POLL_HELD is an arrival after which the core has stopped, with the card still selected.
// POLL_NUISANCE names a card that breaks the rules, by as much of its UID as it gave.
enum { POLL_NOTHING, POLL_ARRIVED, POLL_HELD, POLL_REMOVED, POLL_FAULT, POLL_NUISANCE };
enum { POLL_FAULT_NO_ACK = 1, POLL_FAULT_NO_REPLY, POLL_FAULT_BAD_FRAME, POLL_FAULT_SETTINGS_LOST };
enum { POLL_NUISANCE_NOT_HALTED = 1, POLL_NUISANCE_CHECK_BYTE, POLL_NUISANCE_NOT_SELECTED };
// The types of card to search for, as bits.
enum { POLL_TYPE_A = 1, POLL_TYPE_B = 2 };

typedef struct {
  bool is_type_b;
  uint8_t sak;
  uint8_t uid_length;
  uint8_t uid[10];
} PollCard;

typedef struct {
  uint8_t kind;
  // A POLL_FAULT_ or a POLL_NUISANCE_ value.
  uint8_t fault;
  PollCard card;
} PollEvent;

typedef struct {
  void *context;
  // Full duplex, in place. Selects the chip, and deselects it afterwards unless told not to.
  void (*transfer)(void *context, uint8_t *bytes, size_t length, bool keep_selected);
  // False if the host's queue is full.
  bool (*report)(void *context, const PollEvent *event);
} PollBus;

#endif
