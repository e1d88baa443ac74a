// Type A frames through an MFRC522 (data sheet 3.9).
#ifndef PERIGEE_RC522_RADIO_H
#define PERIGEE_RC522_RADIO_H

#include "radio.h"

typedef struct {
  uint32_t remaining_us;
} Rc522Radio;

extern const Radio RC522_RADIO;

#endif
