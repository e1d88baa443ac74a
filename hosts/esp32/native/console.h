// What is typed at the console, on its way to script.
#ifndef PERIGEE_CONSOLE_H
#define PERIGEE_CONSOLE_H

#include <stddef.h>
#include <stdint.h>

void console_start(void);
// From one task only. What does not fit is lost.
void console_receive(const uint8_t *bytes, size_t length);

#endif
