// The natives for the W5500's SPI frames (data sheet 1.0.5, section 2.2).
#include "arguments.h"
#include "wires.h"

// A piece is what the SPI host moves in one go.
enum { HEADER_BYTES = 3, PIECE_BYTES = 64, WRITE = 0x04 };

typedef struct {
  int block, address;
} Place;

static Place place_argument(xsMachine *the) {
  return (Place){xsmcToInteger(xsArg(0)), xsmcToInteger(xsArg(1))};
}

static size_t number_length_argument(xsMachine *the) {
  const int length = xsmcToInteger(xsArg(2));
  if (length != 1 && length != 2 && length != 4) xsRangeError("a number has one, two or four bytes");
  return length;
}

// Reading fills `bytes`, and writing leaves them as they are.
static void transfer_frame(Place place, bool is_write, uint8_t *bytes, size_t length) {
  uint8_t piece[PIECE_BYTES] = {place.address >> 8, place.address, place.block << 3 | (is_write ? WRITE : 0)};
  size_t start = HEADER_BYTES;
  do {
    const size_t count = length < PIECE_BYTES - start ? length : PIECE_BYTES - start;
    if (is_write) memcpy(piece + start, bytes, count);
    spi_transfer(SPI_ETHERNET, piece, start + count, count < length);
    if (!is_write) memcpy(bytes, piece + start, count);
    bytes += count;
    length -= count;
    start = 0;
  } while (length > 0);
}

void perigee_read_w5500(xsMachine *the) {
  uint8_t bytes[4];
  uint32_t value = 0;
  const size_t length = number_length_argument(the);
  transfer_frame(place_argument(the), false, bytes, length);
  for (size_t i = 0; i < length; i++) value = value << 8 | bytes[i];
  xsmcSetInteger(xsResult, (int32_t)value);
}

void perigee_write_w5500(xsMachine *the) {
  const uint32_t value = xsmcToInteger(xsArg(3));
  uint8_t bytes[4] = {value >> 24, value >> 16, value >> 8, value};
  const size_t length = number_length_argument(the);
  transfer_frame(place_argument(the), true, bytes + sizeof bytes - length, length);
}

void perigee_read_w5500_bytes(xsMachine *the) {
  const Place place = place_argument(the);
  const Bytes into = writable_argument(the, 2);
  if (into.length > 0) transfer_frame(place, false, into.bytes, into.length);
}

void perigee_write_w5500_bytes(xsMachine *the) {
  const Place place = place_argument(the);
  const Bytes array = readable_argument(the, 2);
  if (array.length > 0) transfer_frame(place, true, array.bytes, array.length);
}
