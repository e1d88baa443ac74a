#ifndef PERIGEE_SLOTS_H
#define PERIGEE_SLOTS_H

#include "host.h"

// SHA-256 of all that has been written to the idle slot. From any task, while nothing is being written.
bool slot_digest(uint8_t *digest);

#endif
