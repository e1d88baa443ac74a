#include "pn532-link.h"

#include <string.h>

enum { DATA_WRITE = 0x01, STATUS_READ = 0x02, DATA_READ = 0x03, READY = 0x01 };
enum { TO_CHIP = 0xD4, FROM_CHIP = 0xD5 };

enum {
  // Twice the 15 ms that the manual allows.
  ACK_LIMIT_US = 30000,
  // Covers an ISO 14443-4 card that stalls through RATS or DESELECT and the chip's retries.
  REPLY_LIMIT_US = 500000,
  STATUS_INTERVAL_US = 200,
  // With an interrupt pin the status is still read now and then, in case that wire is broken.
  STATUS_INTERVAL_WITH_PIN_US = 10000,
};

static uint8_t sum(const uint8_t *bytes, size_t length) {
  uint8_t total = 0;
  while (length--) total = (uint8_t)(total + *bytes++);
  return total;
}

void pn532_send(Pn532Link *link, const PollBus *bus, uint8_t command, const uint8_t *parameters,
                uint8_t length) {
  const uint8_t body_length = (uint8_t)(length + 2);
  const uint8_t head[] = {DATA_WRITE, 0x00, 0x00, 0xFF, body_length, (uint8_t)-body_length, TO_CHIP, command};
  uint8_t *tail = link->buffer + sizeof head + length;
  memcpy(link->buffer, head, sizeof head);
  memcpy(link->buffer + sizeof head, parameters, length);
  tail[0] = (uint8_t)-sum(tail - body_length, body_length);
  tail[1] = 0x00;
  bus->transfer(bus->context, link->buffer, sizeof head + length + 2u, false);
  link->command = command;
  link->is_acknowledged = false;
  link->remaining_us = ACK_LIMIT_US;
}

static bool is_ready(const PollBus *bus) {
  uint8_t status[] = {STATUS_READ, 0};
  bus->transfer(bus->context, status, sizeof status, false);
  return status[1] & READY;
}

static bool read_ack(const PollBus *bus) {
  static const uint8_t ack[] = {0x00, 0x00, 0xFF, 0x00, 0xFF, 0x00};
  uint8_t frame[1 + sizeof ack] = {DATA_READ};
  bus->transfer(bus->context, frame, sizeof frame, false);
  return memcmp(frame + 1, ack, sizeof ack) == 0;
}

// Leaves the chip selected. Zero if the header is damaged.
static size_t read_body_length(const PollBus *bus) {
  uint8_t head[6] = {DATA_READ};
  bus->transfer(bus->context, head, sizeof head, true);
  if (head[1] != 0x00 || head[2] != 0x00 || head[3] != 0xFF) return 0;
  if (head[4] != 0xFF || head[5] != 0xFF) return sum(head + 4, 2) == 0 ? head[4] : 0;

  uint8_t extended[3] = {0};
  bus->transfer(bus->context, extended, sizeof extended, true);
  size_t length = (size_t)extended[0] << 8 | extended[1];
  return sum(extended, sizeof extended) == 0 && length + 2 <= PN532_BUFFER_BYTES ? length : 0;
}

static bool read_reply(Pn532Link *link, const PollBus *bus) {
  size_t length = read_body_length(bus);
  memset(link->buffer, 0, length + 2);
  bus->transfer(bus->context, link->buffer, length + 2, false);
  if (length < 2 || sum(link->buffer, length + 1) != 0) return false;
  link->reply_length = (uint16_t)(length - 2);
  return link->buffer[0] == FROM_CHIP && link->buffer[1] == link->command + 1;
}

static Pn532Progress fail(Pn532Link *link, uint8_t fault) {
  link->fault = fault;
  return PN532_FAILED;
}

Pn532Progress pn532_advance(Pn532Link *link, const PollBus *bus, uint32_t elapsed_us) {
  if (!is_ready(bus)) {
    if (elapsed_us >= link->remaining_us)
      return fail(link, link->is_acknowledged ? POLL_FAULT_NO_REPLY : POLL_FAULT_NO_ACK);
    link->remaining_us -= elapsed_us;
    return PN532_WAITING;
  }
  if (link->is_acknowledged) return read_reply(link, bus) ? PN532_REPLIED : fail(link, POLL_FAULT_BAD_FRAME);
  if (!read_ack(bus)) return fail(link, POLL_FAULT_BAD_FRAME);
  link->is_acknowledged = true;
  link->remaining_us = REPLY_LIMIT_US;
  return PN532_WAITING;
}

uint32_t pn532_wait_us(const Pn532Link *link) {
  return link->has_interrupt_pin ? STATUS_INTERVAL_WITH_PIN_US : STATUS_INTERVAL_US;
}

const uint8_t *pn532_reply(const Pn532Link *link) { return link->buffer + 2; }
