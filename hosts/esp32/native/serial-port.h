// The port behind the board's USB socket: UART 0 on an ESP32, and the built-in USB port on an S3.
#ifndef PERIGEE_SERIAL_PORT_H
#define PERIGEE_SERIAL_PORT_H

#include <stddef.h>
#include <stdint.h>

enum { SERIAL_LARGEST_WRITE = 1280 };

void serial_open(int baud);
// Returns as soon as there is anything, or with nothing after the wait.
size_t serial_read(uint8_t *into, size_t room, uint32_t wait_ms);
// Waits for room. A USB port that nobody reads drops the bytes instead.
void serial_write(const uint8_t *bytes, size_t length);
void serial_drain(void);

#endif
