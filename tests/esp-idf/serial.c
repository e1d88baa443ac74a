// UART 0, and the S3's USB port.
#include "stand-in.h"

// PORTS in circuit.js.
enum { UART, USB };
enum { BITS_PER_BYTE = 10 };

static struct {
  bool is_open;
  uint8_t unread[2048];
  size_t count;
} ports[2];
static int uart_baud, uart_tx = -1, uart_rx = -1;

void hear_typing(int port, const uint8_t *bytes, size_t length) {
  if (!ports[port].is_open) return;
  for (size_t i = 0; i < length && ports[port].count < sizeof ports[port].unread; i++)
    ports[port].unread[ports[port].count++] = bytes[i];
  wake(&ports[port]);
}

static int read_port(int port, void *into, size_t wanted, size_t room, TickType_t ticks) {
  const int64_t until_us = deadline_after(ticks);
  insist(ports[port].is_open, "a serial port was read before its driver was installed");
  while (ports[port].count < wanted && wait_for(&ports[port], until_us)) continue;
  const size_t length = ports[port].count < room ? ports[port].count : room;
  copy_unseen(into, ports[port].unread, length);
  copy_unseen(ports[port].unread, ports[port].unread + length, ports[port].count -= length);
  return length;
}

esp_err_t uart_driver_install(int port, int rx_bytes, int tx_bytes, int events, QueueHandle_t *queue,
                              int flags) {
  if (ports[UART].is_open) return ESP_FAIL;
  ports[UART].is_open = true;
  return ESP_OK;
}

esp_err_t uart_param_config(int port, const uart_config_t *config) {
  uart_baud = config->baud_rate;
  return ESP_OK;
}

esp_err_t uart_set_pin(int port, int tx, int rx, int rts, int cts) {
  uart_tx = tx;
  uart_rx = rx;
  return ESP_OK;
}

esp_err_t uart_set_rx_full_threshold(int port, int bytes) { return ports[UART].is_open ? ESP_OK : ESP_FAIL; }

int uart_read_bytes(int port, void *into, uint32_t length, TickType_t ticks) {
  return read_port(UART, into, length, length, ticks);
}

int uart_write_bytes(int port, const void *bytes, size_t length) {
  insist(ports[UART].is_open && uart_baud > 0, "the UART was written before it was set up");
  spend(1000000LL * BITS_PER_BYTE * length / uart_baud);
  say(SAY_SERIAL, NUMBERS(UART, uart_tx, uart_rx, uart_baud), bytes, length);
  return length;
}

// A write has left when it returns.
esp_err_t uart_wait_tx_done(int port, TickType_t ticks) { return ports[UART].is_open ? ESP_OK : ESP_FAIL; }

#if !CONFIG_IDF_TARGET_ESP32

esp_err_t usb_serial_jtag_driver_install(usb_serial_jtag_driver_config_t *config) {
  if (ports[USB].is_open) return ESP_FAIL;
  ports[USB].is_open = true;
  return ESP_OK;
}

int usb_serial_jtag_read_bytes(void *into, uint32_t room, TickType_t ticks) {
  return read_port(USB, into, 1, room, ticks);
}

int usb_serial_jtag_write_bytes(const void *bytes, size_t length, TickType_t ticks) {
  insist(ports[USB].is_open, "the USB port was written before its driver was installed");
  say(SAY_SERIAL, NUMBERS(USB), bytes, length);
  return length;
}

esp_err_t usb_serial_jtag_wait_tx_done(TickType_t ticks) {
  insist(ports[USB].is_open, "the USB port was drained before its driver was installed");
  return ESP_OK;
}

#endif
