#include "pn532-command.h"

#include <string.h>

enum { DATA_WRITE = 0x01, STATUS_READ = 0x02, DATA_READ = 0x03, READY = 0x01 };
enum { TO_CHIP = 0xD4, FROM_CHIP = 0xD5 };

enum {
  // Twice the 15 ms that the manual allows.
  ACK_LIMIT_US = 30000,
  REPLY_LIMIT_US = 100000,
};

static uint8_t sum(const uint8_t *bytes, size_t length) {
  uint8_t total = 0;
  while (length--) total = (uint8_t)(total + *bytes++);
  return total;
}

void pn532_send(Pn532Command *command, const PollBus *bus, uint8_t code, const uint8_t *parameters,
                uint8_t length) {
  const uint8_t body_length = (uint8_t)(length + 2);
  const uint8_t head[] = {DATA_WRITE, 0x00, 0x00, 0xFF, body_length, (uint8_t)-body_length, TO_CHIP, code};
  uint8_t *tail = command->buffer + sizeof head + length;
  memcpy(command->buffer, head, sizeof head);
  memcpy(command->buffer + sizeof head, parameters, length);
  tail[0] = (uint8_t)-sum(tail - body_length, body_length);
  tail[1] = 0x00;
  bus->transfer(bus->context, command->buffer, sizeof head + length + 2u, false);
  command->code = code;
  command->is_acknowledged = false;
  command->remaining_us = ACK_LIMIT_US;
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
  return sum(head + 4, 2) == 0 ? head[4] : 0;
}

static bool read_reply(Pn532Command *command, const PollBus *bus) {
  size_t length = read_body_length(bus);
  memset(command->buffer, 0, length + 2);
  bus->transfer(bus->context, command->buffer, length + 2, false);
  if (length < 2 || sum(command->buffer, length + 1) != 0) return false;
  command->reply_length = (uint16_t)(length - 2);
  return command->buffer[0] == FROM_CHIP && command->buffer[1] == command->code + 1;
}

static Pn532Progress fail(Pn532Command *command, uint8_t fault) {
  command->fault = fault;
  return PN532_FAILED;
}

Pn532Progress pn532_advance(Pn532Command *command, const PollBus *bus, uint32_t elapsed_us) {
  if (!is_ready(bus)) {
    if (elapsed_us >= command->remaining_us)
      return fail(command, command->is_acknowledged ? POLL_FAULT_NO_REPLY : POLL_FAULT_NO_ACK);
    command->remaining_us -= elapsed_us;
    return PN532_WAITING;
  }
  if (command->is_acknowledged)
    return read_reply(command, bus) ? PN532_REPLIED : fail(command, POLL_FAULT_BAD_FRAME);
  if (!read_ack(bus)) return fail(command, POLL_FAULT_BAD_FRAME);
  command->is_acknowledged = true;
  command->remaining_us = REPLY_LIMIT_US;
  return PN532_WAITING;
}

const uint8_t *pn532_reply(const Pn532Command *command) { return command->buffer + 2; }
