#include "serial-port.h"

#include <stdbool.h>

#include "sdkconfig.h"

#if CONFIG_IDF_TARGET_ESP32
#include "driver/uart.h"
#else
#include "driver/usb_serial_jtag.h"
#endif

#include "host.h"

enum { BUFFER_BYTES = 2048, LONGEST_WAIT_MS = 50 };

#if CONFIG_IDF_TARGET_ESP32

enum { TX_GPIO = 1, RX_GPIO = 3 };

void serial_open(int baud) {
  const uart_config_t config = {.baud_rate = baud,
                                .data_bits = UART_DATA_8_BITS,
                                .stop_bits = UART_STOP_BITS_1,
                                .source_clk = UART_SCLK_DEFAULT};
  // With no buffer for sending, a write waits for the FIFO.
  require_ok(uart_driver_install(UART_NUM_0, BUFFER_BYTES, 0, 0, NULL, 0));
  require_ok(uart_param_config(UART_NUM_0, &config));
  // The bootloader has taken it off its pins, since the SDK configures no console.
  require_ok(uart_set_pin(UART_NUM_0, TX_GPIO, RX_GPIO, UART_PIN_NO_CHANGE, UART_PIN_NO_CHANGE));
  // By default the interrupt comes at 120 of the FIFO's 128 bytes, which leaves no time at the bench's speed.
  require_ok(uart_set_rx_full_threshold(UART_NUM_0, 32));
}

size_t serial_read(uint8_t *into, size_t room, uint32_t wait_ms) {
  // The driver would wait until it had all that was asked for.
  if (uart_read_bytes(UART_NUM_0, into, 1, pdMS_TO_TICKS(wait_ms)) != 1) return 0;
  const int more = uart_read_bytes(UART_NUM_0, into + 1, room - 1, 0);
  return 1 + (more > 0 ? more : 0);
}

void serial_write(const uint8_t *bytes, size_t length) { uart_write_bytes(UART_NUM_0, bytes, length); }

void serial_drain(void) { uart_wait_tx_done(UART_NUM_0, pdMS_TO_TICKS(LONGEST_WAIT_MS)); }

#else

void serial_open(int baud) {
  usb_serial_jtag_driver_config_t config = {.tx_buffer_size = BUFFER_BYTES, .rx_buffer_size = BUFFER_BYTES};
  require_ok(usb_serial_jtag_driver_install(&config));
}

size_t serial_read(uint8_t *into, size_t room, uint32_t wait_ms) {
  const int length = usb_serial_jtag_read_bytes(into, room, pdMS_TO_TICKS(wait_ms));
  return length > 0 ? length : 0;
}

void serial_write(const uint8_t *bytes, size_t length) {
  usb_serial_jtag_write_bytes(bytes, length, pdMS_TO_TICKS(LONGEST_WAIT_MS));
}

void serial_drain(void) { usb_serial_jtag_wait_tx_done(pdMS_TO_TICKS(LONGEST_WAIT_MS)); }

#endif
