// A native's arguments.
#ifndef PERIGEE_ARGUMENTS_H
#define PERIGEE_ARGUMENTS_H

#include "xsmc.h"

#include "host.h"

// Valid until XS next allocates, so take these after the other arguments.
typedef struct {
  uint8_t *bytes;
  xsUnsignedValue length;
} Bytes;

static inline Bytes readable_argument(xsMachine *the, int index) {
  Bytes array;
  xsmcGetBufferReadable(xsArg(index), (void **)&array.bytes, &array.length);
  return array;
}

static inline Bytes writable_argument(xsMachine *the, int index) {
  Bytes array;
  xsmcGetBufferWritable(xsArg(index), (void **)&array.bytes, &array.length);
  return array;
}

static inline uint8_t *result_argument(xsMachine *the, int index, size_t length) {
  const Bytes array = writable_argument(the, index);
  if (array.length != length) xsRangeError("an array has the wrong length");
  return array.bytes;
}

static inline bool has_argument(xsMachine *the, int index) {
  return xsmcArgc > index && xsmcTypeOf(xsArg(index)) != xsUndefinedType;
}

static inline bool argument_is(xsMachine *the, int index, const char *text) {
  return strcmp(xsmcToString(xsArg(index)), text) == 0;
}

#endif
