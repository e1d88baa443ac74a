// A card that has been found is halted, which hides it from the search for new ones. Between searches each
// resting card is woken by its UID and halted again, until it stops answering.
#include "poll-core.h"

#include <string.h>

enum {
  CHECK_EVERY_US = 10000,
  // A card at the edge of the field misses now and then; that is not a removal.
  MISSES_FOR_REMOVAL = 3,
  QUEUE_FULL_WAIT_US = 1000,
  BETWEEN_ROUNDS = UINT8_MAX,
};

void poll_init(PollCore *core, PollChipKind chip_kind, bool has_interrupt_pin) {
  memset(core, 0, sizeof *core);
  core->radio = chip_kind == POLL_CHIP_PN532 ? &PN532_RADIO : &RC522_RADIO;
  core->exchange.has_interrupt_pin = has_interrupt_pin;
}

static void begin_job(PollCore *core, JobKind kind) {
  core->job.kind = kind;
  job_begin(&core->job, &core->exchange);
}

// A round of checks comes only before a Type A search, so that neither type of search is ever left out.
static void choose_job(PollCore *core) {
  if (core->checking >= core->resting_count) {
    const bool is_due = core->resting_count > 0 && core->until_checks_us == 0 && !core->searches_type_b;
    if (core->checking != BETWEEN_ROUNDS || core->resting_count == 0) core->until_checks_us = CHECK_EVERY_US;
    core->checking = (is_due && core->checking == BETWEEN_ROUNDS) || core->resting_count == POLL_MAX_RESTING
                         ? 0
                         : BETWEEN_ROUNDS;
  }
  if (core->checking < core->resting_count) {
    core->job.card = core->resting[core->checking].card;
    begin_job(core, JOB_CHECK);
    return;
  }
  core->job.card = (PollCard){.is_type_b = core->searches_type_b};
  core->searches_type_b = core->radio->has_type_b && !core->searches_type_b;
  begin_job(core, JOB_SEARCH);
}

void poll_start(PollCore *core) {
  core->is_running = core->exchange.is_first = true;
  core->is_exchanging = false;
  choose_job(core);
}

void poll_hold_arrivals(PollCore *core, bool holds) { core->holds_arrivals = holds; }

void poll_announce_resting(PollCore *core) {
  for (size_t i = 0; i < core->resting_count; i++) core->resting[i].announce = true;
}

bool poll_is_idle(const PollCore *core) {
  const bool is_at_search = core->job.kind == JOB_SEARCH && core->exchange.bits == 7 && !core->is_exchanging;
  return core->is_running && is_at_search && !core->exchange.is_first && core->resting_count == 0 &&
         core->unreported.kind == POLL_NOTHING;
}

static bool is_same_card(const PollCard *first, const PollCard *second) {
  return first->uid_length == second->uid_length && memcmp(first->uid, second->uid, first->uid_length) == 0;
}

static PollResting *find_or_add(PollCore *core, const PollCard *card) {
  for (size_t i = 0; i < core->resting_count; i++) {
    if (is_same_card(&core->resting[i].card, card)) return &core->resting[i];
  }
  if (core->resting_count == POLL_MAX_RESTING) return NULL;
  core->resting[core->resting_count] = (PollResting){.card = *card, .announce = true};
  return &core->resting[core->resting_count++];
}

static void note_answer(PollCore *core) {
  PollResting *resting = find_or_add(core, &core->job.card);
  if (!resting) return;
  // There is room for one event. After a removal the announcement waits for the card's next check.
  resting->misses = 0;
  if (resting->announce && core->unreported.kind == POLL_NOTHING) {
    resting->announce = false;
    core->unreported =
        (PollEvent){.kind = core->holds_arrivals ? POLL_HELD : POLL_ARRIVED, .card = core->job.card};
    core->is_running = !core->holds_arrivals;
  }
}

// Waking a Type B card wakes them all, so a check can find another card. That counts as a miss, which the
// next search undoes if this one is there too.
static void finish_check(PollCore *core, bool has_found) {
  PollResting *resting = &core->resting[core->checking];
  if (resting->misses >= MISSES_FOR_REMOVAL - 1 &&
      !(has_found && is_same_card(&resting->card, &core->job.card))) {
    core->unreported = (PollEvent){.kind = POLL_REMOVED, .card = resting->card};
    *resting = core->resting[--core->resting_count];
    return;
  }
  resting->misses++;
  core->checking++;
}

static void finish_exchange(PollCore *core, RadioProgress heard) {
  core->is_exchanging = false;
  if (heard == RADIO_FAILED) {
    core->unreported = (PollEvent){.kind = POLL_FAULT, .fault = core->exchange.fault};
    core->is_running = false;
    return;
  }
  const JobProgress progress = job_continue(&core->job, &core->exchange, heard);
  if (progress == JOB_SENDING) return;
  if (core->job.kind == JOB_CHECK) finish_check(core, progress == JOB_FOUND);
  if (progress == JOB_FOUND) {
    note_answer(core);
    begin_job(core, JOB_HALT);
  } else {
    choose_job(core);
  }
}

uint32_t poll_step(PollCore *core, const PollBus *bus, uint32_t elapsed_us) {
  if (core->unreported.kind != POLL_NOTHING) {
    if (!bus->report(bus->context, &core->unreported)) return QUEUE_FULL_WAIT_US;
    core->unreported.kind = POLL_NOTHING;
  }
  if (!core->is_running) return POLL_STOPPED;
  core->until_checks_us = count_down(core->until_checks_us, elapsed_us);

  if (core->is_exchanging) {
    const RadioProgress heard = core->radio->advance(&core->chip, bus, &core->exchange, elapsed_us);
    if (heard != RADIO_WAITING) finish_exchange(core, heard);
  } else {
    core->radio->begin(&core->chip, bus, &core->exchange, elapsed_us);
    core->is_exchanging = true;
  }
  return core->unreported.kind == POLL_NOTHING ? core->exchange.wait_us : 0;
}
