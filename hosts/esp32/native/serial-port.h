// The console's port: UART 0, or an S3's built-in USB port.
#ifndef PERIGEE_SERIAL_PORT_H
#define PERIGEE_SERIAL_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SERIAL_LARGEST_WRITE = 1280 };

void serial_open(bool is_usb, int baud);
// Returns as soon as there is anything, or with nothing after the wait.
size_t serial_read(uint8_t *into, size_t room, uint32_t wait_ms);
// Waits for room. A USB port that nobody reads drops the bytes instead.
void serial_write(const uint8_t *bytes, size_t length);
void serial_drain(void);

#endif
