// NOR flash in a file, divided by hosts/esp32/partitions.csv.
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>

#include "stand-in.h"

enum { FLASH_BYTES = 4 << 20, SECTOR_BYTES = 4096, ERASE_US = 45000, WRITE_US_PER_BYTE = 3 };

static uint8_t *cells;
static esp_partition_t partitions[8];
static size_t partition_count;

void flash_start(void) {
  cells = mmap(NULL, FLASH_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, open(option("FLASH"), O_RDWR), 0);
  FILE *table = fopen(option("PARTITIONS"), "r");
  insist(cells != MAP_FAILED && table, "cannot open the flash or its partition table");
  char line[256], type[8];
  while (partition_count < COUNT_OF(partitions) && fgets(line, sizeof line, table)) {
    esp_partition_t *next = &partitions[partition_count];
    if (sscanf(line, "%16[^#,], %7[^,], %*[^,], %x, %x", next->label, type, &next->address, &next->size) != 4)
      continue;
    next->type = strcmp(type, "app") == 0 ? ESP_PARTITION_TYPE_APP : ESP_PARTITION_TYPE_DATA;
    next->erase_size = SECTOR_BYTES;
    partition_count++;
  }
  fclose(table);
}

const esp_partition_t *esp_partition_find_first(esp_partition_type_t type, int subtype, const char *label) {
  for (size_t i = 0; i < partition_count; i++) {
    if (partitions[i].type == type && strcmp(partitions[i].label, label) == 0) return &partitions[i];
  }
  return NULL;
}

static bool is_inside(const esp_partition_t *partition, size_t at, size_t length) {
  return at <= partition->size && length <= partition->size - at;
}

esp_err_t esp_partition_read(const esp_partition_t *partition, size_t at, void *into, size_t length) {
  if (!is_inside(partition, at, length)) return ESP_FAIL;
  memcpy(into, cells + partition->address + at, length);
  return ESP_OK;
}

esp_err_t esp_partition_write(const esp_partition_t *partition, size_t at, const void *bytes, size_t length) {
  if (!is_inside(partition, at, length)) return ESP_FAIL;
  for (size_t i = 0; i < length; i++) cells[partition->address + at + i] &= ((const uint8_t *)bytes)[i];
  spend(WRITE_US_PER_BYTE * length);
  return ESP_OK;
}

esp_err_t esp_partition_erase_range(const esp_partition_t *partition, size_t at, size_t length) {
  if (!is_inside(partition, at, length) || at % SECTOR_BYTES || length % SECTOR_BYTES) return ESP_FAIL;
  memset(cells + partition->address + at, 0xFF, length);
  spend(ERASE_US * (length / SECTOR_BYTES));
  return ESP_OK;
}

// A copy, so that the address sanitizer sees a use beyond its end or after it is unmapped.
static void *mapped_copy;

esp_err_t esp_partition_mmap(const esp_partition_t *partition, size_t at, size_t length, int memory,
                             const void **mapped, esp_partition_mmap_handle_t *mapping) {
  insist(!mapped_copy, "a mapping of the flash was never undone");
  if (!is_inside(partition, at, length)) return ESP_FAIL;
  *mapped = mapped_copy = malloc(length);
  *mapping = 1;
  return esp_partition_read(partition, at, mapped_copy, length);
}

void esp_partition_munmap(esp_partition_mmap_handle_t mapping) {
  free(mapped_copy);
  mapped_copy = NULL;
}
