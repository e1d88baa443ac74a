// What the files of a wired board share.
#ifndef PERIGEE_WIRED_H
#define PERIGEE_WIRED_H

#include "wires.h"

void buzzer_start(bool is_active);
void terminal_start(void);

#endif
