#include "console.h"

#include "arguments.h"
#include "events.h"
#include "freertos/stream_buffer.h"
#include "wires.h"

enum { TYPED_BYTES = 4096 };

static StreamBufferHandle_t typed;
static atomic_int readable_handler = NO_HANDLER;

void console_start(void) {
  typed = xStreamBufferCreate(TYPED_BYTES, 1);
  require(typed != NULL);
}

void console_receive(const uint8_t *bytes, size_t length) {
  if (length > 0 && xStreamBufferSend(typed, bytes, length, 0) > 0) events_post(readable_handler);
}

void perigee_watch_serial(xsMachine *the) {
  readable_handler = xsmcToInteger(xsArg(0));
  if (!xStreamBufferIsEmpty(typed)) events_post(readable_handler);
}

void perigee_read_serial(xsMachine *the) {
  const Bytes into = writable_argument(the, 0);
  xsmcSetInteger(xsResult, xStreamBufferReceive(typed, into.bytes, into.length, 0));
}

void perigee_write_serial(xsMachine *the) { terminal_write(xsmcToString(xsArg(0)), false); }

void perigee_log(xsMachine *the) { terminal_write(xsmcToString(xsArg(0)), true); }
