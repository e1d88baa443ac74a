// Raw frames through a PN532. Its own search, InListPassiveTarget, switches the field off whenever it finds
// nothing (UM0701-02, section 3.1.3.10). That would keep every card starting up, and give a phone a new UID
// each time.
#ifndef PERIGEE_PN532_RADIO_H
#define PERIGEE_PN532_RADIO_H

#include "pn532-command.h"
#include "radio.h"

typedef struct {
  Pn532Command command;
  uint8_t stage;
  // What the chip's registers are set up for.
  bool is_type_b;
  uint8_t last_bits;
  uint8_t timeout_code;
  // Until a card of the other type has got over the last frame.
  uint32_t guard_us;
  bool was_type_b;
} Pn532Radio;

extern const Radio PN532_RADIO;

#endif
