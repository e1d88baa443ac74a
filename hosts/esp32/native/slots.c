// The update slots, on ESP-IDF's OTA.
#include "esp_ota_ops.h"

#include "psa.h"

#include "arguments.h"
#include "slots.h"

// Zero while no update is under way.
static esp_ota_handle_t update;
static size_t written_bytes;

static const esp_partition_t *idle_slot(void) {
  const esp_partition_t *slot = esp_ota_get_next_update_partition(NULL);
  require(slot != NULL);
  return slot;
}

void perigee_slot_bytes(xsMachine *the) { xsmcSetInteger(xsResult, idle_slot()->size); }

void perigee_slot_begin(xsMachine *the) {
  if (update) esp_ota_abort(update);
  update = written_bytes = 0;
  // Erasing the whole slot first would outlast the watchdog.
  xsmcSetInteger(xsResult, esp_ota_begin(idle_slot(), OTA_WITH_SEQUENTIAL_WRITES, &update) == ESP_OK);
}

void perigee_slot_write(xsMachine *the) {
  const Bytes data = readable_argument(the, 0);
  const bool is_written = esp_ota_write(update, data.bytes, data.length) == ESP_OK;
  if (is_written) written_bytes += data.length;
  xsmcSetInteger(xsResult, is_written);
}

bool slot_digest(uint8_t *digest) {
  const void *program;
  esp_partition_mmap_handle_t mapping;
  size_t length;
  if (written_bytes == 0 || esp_partition_mmap(idle_slot(), 0, written_bytes, ESP_PARTITION_MMAP_DATA,
                                               &program, &mapping) != ESP_OK)
    return false;
  const psa_status_t status =
      psa_hash_compute(PSA_ALG_SHA_256, program, written_bytes, digest, SHA256_BYTES, &length);
  esp_partition_munmap(mapping);
  return status == PSA_SUCCESS;
}

// A failure leaves zeros, which are no image's digest.
void perigee_slot_digest(xsMachine *the) {
  uint8_t *digest = result_argument(the, 0, SHA256_BYTES);
  if (!slot_digest(digest)) memset(digest, 0, SHA256_BYTES);
}

void perigee_slot_select(xsMachine *the) {
  // Both calls check that the program is whole, and for this chip. The first frees the handle whatever it
  // finds.
  const bool is_whole = esp_ota_end(update) == ESP_OK;
  update = 0;
  xsmcSetInteger(xsResult, is_whole && esp_ota_set_boot_partition(idle_slot()) == ESP_OK);
}

void perigee_is_on_trial(xsMachine *the) {
  esp_ota_img_states_t state;
  const bool has_state = esp_ota_get_state_partition(esp_ota_get_running_partition(), &state) == ESP_OK;
  xsmcSetInteger(xsResult, has_state && state == ESP_OTA_IMG_PENDING_VERIFY);
}

void perigee_confirm(xsMachine *the) {
  xsmcSetInteger(xsResult, esp_ota_mark_app_valid_cancel_rollback() == ESP_OK);
}

void perigee_has_rolled_back(xsMachine *the) {
  xsmcSetInteger(xsResult, esp_ota_get_last_invalid_partition() != NULL);
}
