// A card that has been found is halted, which hides it from the search for new ones (REQA). Every few
// searches each resting card is woken by its UID (WUPA) and halted again, until it stops answering.
#include "poll-core.h"

#include <string.h>

enum { TASK_STOPPED, TASK_SEARCH, TASK_CHECK, TASK_HALT };
enum { IN_DESELECT = 0x44, IN_LIST_PASSIVE_TARGET = 0x4A, ONE_TARGET = 1, TYPE_A = 0, CASCADE_TAG = 0x88 };

enum {
  SEARCHES_BETWEEN_CHECKS = 2,
  // A card at the edge of the field misses now and then; that is not a removal.
  MISSES_FOR_REMOVAL = 3,
  QUEUE_FULL_WAIT_US = 1000,
};

void poll_init(PollCore *core, bool has_interrupt_pin) {
  memset(core, 0, sizeof *core);
  core->link.has_interrupt_pin = has_interrupt_pin;
}

static void choose_task(PollCore *core) {
  bool has_room = core->resting_count < POLL_MAX_RESTING;
  if (core->checking >= core->resting_count) {
    core->checking = 0;
    core->searches_left = SEARCHES_BETWEEN_CHECKS;
  }
  core->task = core->searches_left > 0 && has_room ? TASK_SEARCH : TASK_CHECK;
}

void poll_start(PollCore *core) {
  core->is_exchanging = false;
  choose_task(core);
}

void poll_announce_resting(PollCore *core) {
  for (size_t i = 0; i < core->resting_count; i++) core->resting[i].announce = true;
}

bool poll_is_idle(const PollCore *core) {
  return core->task == TASK_SEARCH && !core->is_exchanging && core->resting_count == 0 &&
         core->unreported.kind == POLL_NOTHING;
}

static uint8_t append_cascaded_uid(uint8_t *out, const PollCard *card) {
  uint8_t length = 0;
  for (uint8_t i = 0; i < card->uid_length; i++) {
    if (i % 3 == 0 && card->uid_length - i > 4) out[length++] = CASCADE_TAG;
    out[length++] = card->uid[i];
  }
  return length;
}

static void begin_task(PollCore *core, const PollBus *bus) {
  uint8_t parameters[2 + 12] = {ONE_TARGET, TYPE_A};
  uint8_t length = 2;
  if (core->task == TASK_HALT) {
    const uint8_t all_targets = 0;
    pn532_send(&core->link, bus, IN_DESELECT, &all_targets, 1);
    return;
  }
  if (core->task == TASK_CHECK)
    length += append_cascaded_uid(parameters + 2, &core->resting[core->checking].card);
  pn532_send(&core->link, bus, IN_LIST_PASSIVE_TARGET, parameters, length);
}

// The reply is NbTg, Tg, two bytes of ATQA, SAK, the UID's length, the UID, and perhaps an ATS.
static bool parse_target(const Pn532Link *link, PollCard *card) {
  const uint8_t *reply = pn532_reply(link);
  if (link->reply_length < 6 || reply[0] != 1) return false;
  uint8_t length = reply[5];
  if ((length != 4 && length != 7 && length != 10) || link->reply_length < 6 + length) return false;
  *card = (PollCard){.sak = reply[4], .uid_length = length};
  memcpy(card->uid, reply + 6, length);
  return true;
}

static PollResting *find_or_add(PollCore *core, const PollCard *card) {
  for (size_t i = 0; i < core->resting_count; i++) {
    const PollCard *known = &core->resting[i].card;
    if (known->uid_length == card->uid_length && memcmp(known->uid, card->uid, card->uid_length) == 0)
      return &core->resting[i];
  }
  if (core->resting_count == POLL_MAX_RESTING) return NULL;
  core->resting[core->resting_count] = (PollResting){.card = *card, .announce = true};
  return &core->resting[core->resting_count++];
}

static void note_answer(PollCore *core, const PollCard *card) {
  PollResting *resting = find_or_add(core, card);
  if (!resting) return;
  if (resting->announce) core->unreported = (PollEvent){.kind = POLL_ARRIVED, .card = *card};
  resting->announce = false;
  resting->misses = 0;
}

static void note_miss(PollCore *core) {
  PollResting *resting = &core->resting[core->checking];
  if (++resting->misses < MISSES_FOR_REMOVAL) {
    core->checking++;
    return;
  }
  core->unreported = (PollEvent){.kind = POLL_REMOVED, .card = resting->card};
  *resting = core->resting[--core->resting_count];
}

static void finish_task(PollCore *core) {
  PollCard card;
  if (core->task == TASK_SEARCH) core->searches_left--;
  if (core->task != TASK_HALT && parse_target(&core->link, &card)) {
    note_answer(core, &card);
    if (core->task == TASK_CHECK) core->checking++;
    core->task = TASK_HALT;
    return;
  }
  if (core->task == TASK_CHECK) note_miss(core);
  choose_task(core);
}

uint32_t poll_step(PollCore *core, const PollBus *bus, uint32_t elapsed_us) {
  if (core->unreported.kind != POLL_NOTHING) {
    if (!bus->report(bus->context, &core->unreported)) return QUEUE_FULL_WAIT_US;
    core->unreported.kind = POLL_NOTHING;
  }
  if (core->task == TASK_STOPPED) return POLL_STOPPED;
  if (!core->is_exchanging) {
    begin_task(core, bus);
    core->is_exchanging = true;
    return pn532_wait_us(&core->link);
  }

  Pn532Progress progress = pn532_advance(&core->link, bus, elapsed_us);
  if (progress == PN532_WAITING) return pn532_wait_us(&core->link);
  core->is_exchanging = false;
  if (progress == PN532_REPLIED) {
    finish_task(core);
  } else {
    core->unreported = (PollEvent){.kind = POLL_FAULT, .fault = core->link.fault};
    core->task = TASK_STOPPED;
  }
  return 0;
}
