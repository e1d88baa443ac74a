// What the files of a wired board share.
#ifndef PERIGEE_WIRED_H
#define PERIGEE_WIRED_H

#include "wires.h"

void buzzer_start(bool is_active);
// From now on, a crash lets go of the outputs.
void crashes_start(void);
void terminal_start(bool is_usb);

#endif
