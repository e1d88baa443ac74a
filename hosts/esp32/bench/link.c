#include "link.h"

#include "esp_rom_crc.h"
#include "esp_timer.h"

#include "console.h"
#include "resets.h"
#include "serial-port.h"

enum { BAUD = 921600, STACK_BYTES = 3072, CRC_BYTES = 4, LARGEST_FRAME = LINK_LARGEST_DATA + 32 };
enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };
enum { HEARD_ANSWER, HEARD_LEVELS, HEARD_TYPING, HEARD_POWER_CUT };

_Static_assert(2 * LARGEST_FRAME + 2 <= SERIAL_LARGEST_WRITE, "a frame must go in one write");

static struct {
  SemaphoreHandle_t is_answered;
  bool is_yes;
  void *into;
  size_t room;
} channels[CHANNELS];

static SemaphoreHandle_t turn_to_send;
static struct {
  uint8_t bytes[2 * LARGEST_FRAME + 2];
  size_t length;
  uint32_t crc;
  uint8_t sequence;
} outgoing;

static void append(const void *data, size_t length) {
  const uint8_t *bytes = data;
  outgoing.crc = esp_rom_crc32_le(outgoing.crc, bytes, length);
  for (size_t i = 0; i < length; i++) {
    if (bytes[i] == END || bytes[i] == ESCAPE) outgoing.bytes[outgoing.length++] = ESCAPE;
    outgoing.bytes[outgoing.length++] = bytes[i] == END      ? ESCAPED_END
                                        : bytes[i] == ESCAPE ? ESCAPED_ESCAPE
                                                             : bytes[i];
  }
}

void link_say(Message message) {
  require(message.data_length <= LINK_LARGEST_DATA);
  xSemaphoreTake(turn_to_send, portMAX_DELAY);
  const uint8_t start[] = {message.kind, outgoing.sequence++};
  const uint32_t now_us = esp_timer_get_time();
  outgoing.length = outgoing.crc = 0;
  outgoing.bytes[outgoing.length++] = END;
  append(start, sizeof start);
  append(&now_us, sizeof now_us);
  append(message.head, message.head_length);
  append(message.data, message.data_length);
  append(&(uint32_t){outgoing.crc}, CRC_BYTES);
  outgoing.bytes[outgoing.length++] = END;
  serial_write(outgoing.bytes, outgoing.length);
  xSemaphoreGive(turn_to_send);
}

Answer link_ask(Channel channel, Message message, void *into, size_t room, uint32_t wait_ms) {
  // An answer to the run before this one may have come meanwhile.
  xSemaphoreTake(channels[channel].is_answered, 0);
  channels[channel].into = into;
  channels[channel].room = room;
  link_say(message);
  const bool is_answered = xSemaphoreTake(channels[channel].is_answered, pdMS_TO_TICKS(wait_ms)) == pdTRUE;
  channels[channel].room = 0;
  return is_answered ? channels[channel].is_yes : ANSWER_MISSING;
}

static void take_answer(Channel channel, bool is_yes, const uint8_t *bytes, size_t length) {
  if (channel >= CHANNELS || length > channels[channel].room) return;
  if (length > 0) memcpy(channels[channel].into, bytes, length);
  channels[channel].is_yes = is_yes;
  xSemaphoreGive(channels[channel].is_answered);
}

static void take_frame(const uint8_t *frame, size_t length) {
  if (length <= CRC_BYTES) return;
  length -= CRC_BYTES;
  if (memcmp(&(uint32_t){esp_rom_crc32_le(0, frame, length)}, frame + length, CRC_BYTES) != 0) return;
  if (frame[0] == HEARD_ANSWER && length >= 3) take_answer(frame[1], frame[2], frame + 3, length - 3);
  if (frame[0] == HEARD_LEVELS && length == 2) levels_received(frame[1]);
  if (frame[0] == HEARD_TYPING) console_receive(frame + 1, length - 1);
  if (frame[0] == HEARD_POWER_CUT) restart_as(START_POWER);
}

static void listen(void *context) {
  static uint8_t frame[LARGEST_FRAME];
  uint8_t bytes[128];
  size_t length = 0;
  bool is_escaped = false;
  for (;;) {
    const size_t count = serial_read(bytes, sizeof bytes, 1000);
    for (size_t i = 0; i < count; i++) {
      if (bytes[i] == END) {
        take_frame(frame, length);
        length = 0;
      } else if (bytes[i] != ESCAPE && length < sizeof frame) {
        frame[length++] = !is_escaped ? bytes[i] : bytes[i] == ESCAPED_END ? END : ESCAPE;
      }
      is_escaped = bytes[i] == ESCAPE;
    }
  }
}

void link_start(bool is_usb) {
  serial_open(is_usb, BAUD);
  turn_to_send = xSemaphoreCreateMutex();
  require(turn_to_send != NULL);
  for (size_t i = 0; i < CHANNELS; i++) {
    channels[i].is_answered = xSemaphoreCreateBinary();
    require(channels[i].is_answered != NULL);
  }
  require(xTaskCreate(listen, "link", STACK_BYTES, NULL, PRIORITY_LINK, NULL) == pdPASS);
}
