// The serial line to the virtual board. hosts/sim/bench/frames.ts has the format.
#ifndef PERIGEE_LINK_H
#define PERIGEE_LINK_H

#include "host.h"

enum { LINK_VERSION = 1, LINK_LARGEST_DATA = 512 };

typedef enum {
  SAY_HELLO,
  SAY_PIN,
  SAY_RELEASE,
  SAY_BUZZ,
  SAY_OPEN_SPI,
  SAY_SPI,
  SAY_I2C,
  SAY_SD_START,
  SAY_SD_CHECK,
  SAY_SD_READ,
  SAY_SD_WRITE,
  SAY_TEXT,
} Saying;

// Each has one question outstanding at most, since one task at a time uses it.
typedef enum { CHANNEL_NFC, CHANNEL_ETHERNET, CHANNEL_I2C, CHANNEL_SD, CHANNEL_HELLO, CHANNELS } Channel;

typedef struct {
  Saying kind;
  uint8_t head[8];
  size_t head_length;
  const void *data;
  size_t data_length;
} Message;

typedef enum { ANSWER_NO, ANSWER_YES, ANSWER_MISSING } Answer;

void link_start(bool is_usb);
void link_say(Message message);
// With a yes, the answer's bytes are copied to `into`.
Answer link_ask(Channel channel, Message message, void *into, size_t room, uint32_t wait_ms);

// Called from the link's task, with a bit for each watched signal.
void levels_received(uint8_t levels);

#endif
