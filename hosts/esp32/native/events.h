// How tasks and interrupts reach script.
#ifndef PERIGEE_EVENTS_H
#define PERIGEE_EVENTS_H

#include "xsmc.h"

enum { NO_HANDLER = -1 };

// `dispatch` is the script function that takes a handler's number.
void events_start(xsMachine *the, xsSlot dispatch);

// From any task, or an interrupt that is not in IRAM. A handler that already waits is not queued twice.
void events_post(int handler);

#endif
