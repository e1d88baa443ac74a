// The two data partitions. ESP-IDF checks every range, and stalls both cores while the flash is busy.
#include "esp_partition.h"
#include "sdkconfig.h"

#include "arguments.h"

// Turning it on burns fuses, so nobody should find this out afterwards.
#if CONFIG_SECURE_FLASH_ENC_ENABLED
#error "flash encryption would leave the keys and the allow-list readable; see docs/building.md"
#endif

static const esp_partition_t *region_argument(xsMachine *the, int index) {
  static const esp_partition_t *found[2];
  const bool is_list = has_argument(the, index) && argument_is(the, index, "listFlash");
  if (!found[is_list])
    found[is_list] = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_ANY,
                                              is_list ? "list" : "settings");
  if (!found[is_list]) xsUnknownError("the flash has another firmware's partition table");
  return found[is_list];
}

void perigee_flash_bytes(xsMachine *the) { xsmcSetInteger(xsResult, region_argument(the, 0)->size); }

void perigee_read_flash(xsMachine *the) {
  const esp_partition_t *region = region_argument(the, 2);
  const size_t address = xsmcToInteger(xsArg(0));
  const Bytes into = writable_argument(the, 1);
  xsmcSetInteger(xsResult, esp_partition_read(region, address, into.bytes, into.length) == ESP_OK);
}

void perigee_write_flash(xsMachine *the) {
  const esp_partition_t *region = region_argument(the, 2);
  const size_t address = xsmcToInteger(xsArg(0));
  const Bytes data = readable_argument(the, 1);
  xsmcSetInteger(xsResult, esp_partition_write(region, address, data.bytes, data.length) == ESP_OK);
}

void perigee_erase_flash(xsMachine *the) {
  const esp_partition_t *region = region_argument(the, 1);
  xsmcSetInteger(xsResult,
                 esp_partition_erase_range(region, xsmcToInteger(xsArg(0)), region->erase_size) == ESP_OK);
}
