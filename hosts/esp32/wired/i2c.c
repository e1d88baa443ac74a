#include "driver/i2c_master.h"

#include "wires.h"

// The longest transfer, a page of 128 bytes, takes 3 ms.
enum { LONGEST_TRANSFER_MS = 20, MOST_DEVICES = 2 };

static i2c_master_bus_handle_t bus;
static struct {
  uint8_t address;
  i2c_master_dev_handle_t handle;
} devices[MOST_DEVICES];

static void start_bus(void) {
  const i2c_master_bus_config_t config = {
      .i2c_port = I2C_NUM_0,
      .sda_io_num = gpio_of(I2C_SDA),
      .scl_io_num = gpio_of(I2C_SCL),
      .clk_source = I2C_CLK_SRC_DEFAULT,
      .glitch_ignore_cnt = 7,
      .flags.enable_internal_pullup = true,
  };
  require_ok(i2c_new_master_bus(&config, &bus));
  // Clocks free a chip that a restart left in the middle of a read. If that fails, so do the transfers.
  i2c_master_bus_reset(bus);
}

static i2c_master_dev_handle_t device_at(uint8_t address, uint32_t hz) {
  size_t index = 0;
  while (index < MOST_DEVICES && devices[index].handle && devices[index].address != address) index++;
  require(index < MOST_DEVICES);
  if (!bus) start_bus();
  if (!devices[index].handle) {
    const i2c_device_config_t config = {
        .dev_addr_length = I2C_ADDR_BIT_LEN_7, .device_address = address, .scl_speed_hz = hz};
    devices[index].address = address;
    require_ok(i2c_master_bus_add_device(bus, &config, &devices[index].handle));
  }
  return devices[index].handle;
}

bool i2c_transfer(uint8_t address, uint32_t hz, const uint8_t *bytes, size_t length, uint8_t *into,
                  size_t into_length) {
  const i2c_master_dev_handle_t device = device_at(address, hz);
  if (into_length == 0) return i2c_master_transmit(device, bytes, length, LONGEST_TRANSFER_MS) == ESP_OK;
  return i2c_master_transmit_receive(device, bytes, length, into, into_length, LONGEST_TRANSFER_MS) == ESP_OK;
}
