// The SD card, on the SDMMC host with one data line. That leaves both SPI hosts to the other chips.
#include "driver/gpio.h"
#include "driver/sdmmc_host.h"
#include "sdmmc_cmd.h"

#include "wires.h"

static sdmmc_card_t card;
static bool has_slot;

uint32_t sd_start(void) {
  sdmmc_host_t host = SDMMC_HOST_DEFAULT();
  sdmmc_slot_config_t slot = SDMMC_SLOT_CONFIG_DEFAULT();
  host.flags = SDMMC_HOST_FLAG_1BIT | SDMMC_HOST_FLAG_DEINIT_ARG;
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
  // Only a new slot goes back to the slow clock at which a card must be started.
  if (has_slot) require_ok(sdmmc_host_deinit_slot(host.slot));
  require_ok(sdmmc_host_init());
  require_ok(sdmmc_host_init_slot(host.slot, &slot));
  has_slot = true;
  const bool is_started = sdmmc_card_init(&host, &card) == ESP_OK;
  return is_started && card.is_mem && card.csd.sector_size == SD_SECTOR_BYTES ? card.csd.capacity : 0;
}

// A card that has been out has lost its address, and does not answer.
bool sd_is_still_there(void) { return sdmmc_get_status(&card) == ESP_OK; }

bool sd_read(uint32_t sector, uint8_t *into) { return sdmmc_read_sectors(&card, into, sector, 1) == ESP_OK; }

// The driver reports success if the card goes silent while it is storing the sector.
bool sd_write(uint32_t sector, const uint8_t *bytes) {
  return sdmmc_write_sectors(&card, bytes, sector, 1) == ESP_OK && sd_is_still_there();
}
