// Built-in functions that the SDK's XS has, and that the older XS here lacks.
#include "engine.h"

// What the meter counts for each byte, in bytecodes. A loop of about ten instructions does the work.
enum { BYTES_PER_BYTECODE = 4 };

static void to_hex(txMachine *the) {
  static const char digits[] = "0123456789abcdef";
  Bytes bytes;
  if (!bytes_in(mxThis, &bytes)) mxTypeError("this is no Uint8Array");
  char *text = fxNewChunk(the, (txSize)(2 * bytes.length + 1));
  mxResult->value.string = text;
  mxResult->kind = XS_STRING_KIND;
  // Making room may have moved the array.
  bytes_in(mxThis, &bytes);
  for (size_t i = 0; i < bytes.length; i++) {
    *text++ = digits[bytes.data[i] >> 4];
    *text++ = digits[bytes.data[i] & 15];
  }
  *text = 0;
  the->meterIndex += (txU4)(1 + bytes.length / BYTES_PER_BYTECODE);
}

void add_later_built_ins(txMachine *the) {
  mxPush(mxUint8ArrayConstructor);
  mxGetID(mxID(_prototype));
  txSlot *last = fxLastProperty(the, the->stack->value.reference);
  fxNextHostFunctionProperty(the, last, to_hex, 0, fxNewNameC(the, "toHex"), XS_DONT_ENUM_FLAG);
  mxPop();
}
