// Finding, selecting and halting cards (ISO 14443-3), as a series of frames. It does no I/O.
#ifndef PERIGEE_ACTIVATION_H
#define PERIGEE_ACTIVATION_H

#include "radio.h"

typedef enum {
  // Select any card that is not halted.
  JOB_SEARCH,
  // Wake and select `card`.
  JOB_CHECK,
  // Halt `card`, which is selected.
  JOB_HALT,
} JobKind;

typedef enum { JOB_SENDING, JOB_FOUND, JOB_NOTHING } JobProgress;

typedef struct {
  JobKind kind;
  // Its type says what to search for. With JOB_FOUND, it is the card that is now selected.
  PollCard card;

  uint8_t stage;
  uint8_t level;
  // This cascade level's four bytes and their check byte, as far as they are known.
  uint8_t part[5];
  uint8_t known_bits;
  uint8_t tries;
} Job;

// Both put the next frame in `exchange`.
void job_begin(Job *job, Exchange *exchange);
JobProgress job_continue(Job *job, Exchange *exchange, RadioProgress heard);

#endif
