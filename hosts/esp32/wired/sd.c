// The SD card, on the SDMMC host with one data line. That leaves both SPI hosts to the other chips.
#include "driver/gpio.h"
#include "driver/sdmmc_host.h"
#include "sdmmc_cmd.h"

#include "wires.h"

static sdmmc_card_t card;
static bool has_host;
static bool is_started;

static void set_up_host(int slot_number) {
  sdmmc_slot_config_t slot = SDMMC_SLOT_CONFIG_DEFAULT();
  slot.width = 1;
  slot.flags = SDMMC_SLOT_FLAG_INTERNAL_PULLUP;
  slot.clk = gpio_of(SD_CLK);
  slot.cmd = gpio_of(SD_CMD);
  slot.d0 = gpio_of(SD_D0);
  // A card that finds D3 low at its first command changes to SPI.
  if (gpio_of(SD_D3) != NO_PIN) {
    signal_write(SD_D3, true);
    signal_enable(SD_D3);
  }
  if (has_host) require_ok(sdmmc_host_deinit_slot(slot_number));
  require_ok(sdmmc_host_init());
  require_ok(sdmmc_host_init_slot(slot_number, &slot));
  has_host = true;
}

uint32_t sd_start(void) {
  sdmmc_host_t host = SDMMC_HOST_DEFAULT();
  host.flags = SDMMC_HOST_FLAG_1BIT | SDMMC_HOST_FLAG_DEINIT_ARG;
  // A card that went in mid-transfer may have left the host stuck. An empty slot is tried every second,
  // without that.
  if (!has_host || is_started) set_up_host(host.slot);
  // Starting a card speeds the clock up, and does not first slow it down.
  is_started = sdmmc_host_set_card_clk(host.slot, SDMMC_FREQ_PROBING) == ESP_OK &&
               sdmmc_card_init(&host, &card) == ESP_OK;
  return is_started && card.is_mem && card.csd.sector_size == SD_SECTOR_BYTES ? card.csd.capacity : 0;
}

// A card that has been out has lost its address, and does not answer.
bool sd_is_still_there(void) { return sdmmc_get_status(&card) == ESP_OK; }

bool sd_read(uint32_t sector, uint8_t *into) { return sdmmc_read_sectors(&card, into, sector, 1) == ESP_OK; }

// The driver reports success if the card goes silent while it is storing the sector.
bool sd_write(uint32_t sector, const uint8_t *bytes) {
  return sdmmc_write_sectors(&card, bytes, sector, 1) == ESP_OK && sd_is_still_there();
}
