// XS's table of optional features, with one change. A device build is stripped, and there a function made at
// run time gets no `length` or `name`, which would cost two slots each.
#include "engine.h"

static txSlot *length_if_preloaded(txMachine *the, txSlot *function, txNumber length) {
  return the->sharedMachine ? NULL : fxNewFunctionLength(the, function, length);
}

static txSlot *name_if_preloaded(txMachine *the, txSlot *function, txID id, txIndex index, txID former,
                                 txString prefix) {
  return the->sharedMachine ? NULL : fxNewFunctionName(the, function, id, index, former, prefix);
}

#define fxNewFunctionLength length_if_preloaded
#define fxNewFunctionName name_if_preloaded
#include <xsDefaults.c>
