// One command and its reply on the PN532's SPI link (UM0701-02, sections 6.2.1 and 6.2.5), without blocking.
#ifndef PERIGEE_PN532_COMMAND_H
#define PERIGEE_PN532_COMMAND_H

#include "poll-bus.h"

// The longest normal frame's body, its checksum and the postamble.
enum { PN532_BUFFER_BYTES = 255 + 2 };

typedef enum { PN532_WAITING, PN532_REPLIED, PN532_FAILED } Pn532Progress;

typedef struct {
  uint8_t buffer[PN532_BUFFER_BYTES];
  uint16_t reply_length;
  uint32_t remaining_us;
  uint8_t code;
  uint8_t fault;
  bool is_acknowledged;
} Pn532Command;

// `length` is at most 64.
void pn532_send(Pn532Command *command, const PollBus *bus, uint8_t code, const uint8_t *parameters,
                uint8_t length);
Pn532Progress pn532_advance(Pn532Command *command, const PollBus *bus, uint32_t elapsed_us);
// The reply_length bytes that follow the response code.
const uint8_t *pn532_reply(const Pn532Command *command);

#endif
