#include "serial-port.h"

#include "sdkconfig.h"

#include "driver/uart.h"
#if !CONFIG_IDF_TARGET_ESP32
#include "driver/usb_serial_jtag.h"
#endif

#include "host.h"

enum { BUFFER_BYTES = 2048, LONGEST_WAIT_MS = 50 };

typedef struct {
  void (*open)(int baud);
  size_t (*read)(uint8_t *into, size_t room, uint32_t wait_ms);
  void (*write)(const uint8_t *bytes, size_t length);
  void (*drain)(void);
} Port;

#if CONFIG_IDF_TARGET_ESP32
enum { TX_GPIO = 1, RX_GPIO = 3 };
#else
enum { TX_GPIO = 43, RX_GPIO = 44 };
#endif

static void open_uart(int baud) {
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

static size_t read_uart(uint8_t *into, size_t room, uint32_t wait_ms) {
  // The driver would wait until it had all that was asked for.
  if (uart_read_bytes(UART_NUM_0, into, 1, pdMS_TO_TICKS(wait_ms)) != 1) return 0;
  const int more = uart_read_bytes(UART_NUM_0, into + 1, room - 1, 0);
  return 1 + (more > 0 ? more : 0);
}

static void write_uart(const uint8_t *bytes, size_t length) { uart_write_bytes(UART_NUM_0, bytes, length); }

static void drain_uart(void) { uart_wait_tx_done(UART_NUM_0, pdMS_TO_TICKS(LONGEST_WAIT_MS)); }

#if !CONFIG_IDF_TARGET_ESP32

static void open_usb(int baud) {
  usb_serial_jtag_driver_config_t config = {.tx_buffer_size = BUFFER_BYTES, .rx_buffer_size = BUFFER_BYTES};
  require_ok(usb_serial_jtag_driver_install(&config));
}

static size_t read_usb(uint8_t *into, size_t room, uint32_t wait_ms) {
  const int length = usb_serial_jtag_read_bytes(into, room, pdMS_TO_TICKS(wait_ms));
  return length > 0 ? length : 0;
}

static void write_usb(const uint8_t *bytes, size_t length) {
  usb_serial_jtag_write_bytes(bytes, length, pdMS_TO_TICKS(LONGEST_WAIT_MS));
}

static void drain_usb(void) { usb_serial_jtag_wait_tx_done(pdMS_TO_TICKS(LONGEST_WAIT_MS)); }

#endif

static Port port = {open_uart, read_uart, write_uart, drain_uart};

void serial_open(bool is_usb, int baud) {
#if !CONFIG_IDF_TARGET_ESP32
  if (is_usb) port = (Port){open_usb, read_usb, write_usb, drain_usb};
#endif
  port.open(baud);
}

size_t serial_read(uint8_t *into, size_t room, uint32_t wait_ms) { return port.read(into, room, wait_ms); }

void serial_write(const uint8_t *bytes, size_t length) { port.write(bytes, length); }

void serial_drain(void) { port.drain(); }
