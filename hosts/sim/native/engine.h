// The parts of the addon that look inside XS.
#ifndef PERIGEE_ENGINE_H
#define PERIGEE_ENGINE_H

#include "xsAll.h"
#include "xsScript.h"
#include "addon.h"

enum { NAME_MODULO = 1993, SYMBOL_MODULO = 127, MESSAGE_BYTES = 2048 };

// A machine that has run every module's body and is then read-only, as preloading leaves one in flash.
typedef struct {
  txMachine *machine;
  txSlot *entry;
} Image;

typedef struct {
  uint8_t *data;
  size_t length;
} Bytes;

// False unless the value is a typed array. The bytes move at the next allocation.
bool bytes_in(const txSlot *value, Bytes *bytes);

void add_later_built_ins(txMachine *the);

// Says why a machine stopped. Called inside the failing machine's mxCatch.
void describe_failure(txMachine *the, char *message, size_t size);

// Freezes everything in the machine, as the SDK's linker does for classes and built-ins.
void freeze_built_ins(txMachine *the);
// Appends a line to `report` for everything reachable from a module that the linker would warn about.
void report_mutable_state(txMachine *the, char *report, size_t size);
// Turns the machine into one that others can be cloned from.
void move_to_flash(txMachine *the);

#endif
