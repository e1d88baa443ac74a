// The manifest puts this before every C file of the SDK's. It moves XS's interpreter, 31 KiB, out of the
// flash, where it would fill the cache by itself. It includes nothing, so that it changes nothing else.
#ifndef PERIGEE_INTERPRETER_IN_IRAM_H
#define PERIGEE_INTERPRETER_IN_IRAM_H

struct sxMachine;
struct sxSlot;

__attribute__((section(".iram1.interpreter"))) void fxRunID(struct sxMachine *the, struct sxSlot *generator,
                                                            __INT32_TYPE__ count);

#endif
