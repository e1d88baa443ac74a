// The task behind Board.sdCard. The slots have no switch, so between calls it asks whether a card is there.
#include "arguments.h"
#include "events.h"
#include "fat-file.h"
#include "wires.h"

enum { STACK_BYTES = 4096, LOOK_EVERY_MS = 1000 };

typedef enum { CALL_OPEN, CALL_READ, CALL_WRITE } CallKind;

// The task's from the notification until it posts the handler, and otherwise script's.
static struct {
  CallKind kind;
  int handler;
  char name[sizeof "FILENAME.EXT"];
  // For an opening, the size of a new file.
  uint32_t sector;
  // Aligned, or the driver would copy it for DMA.
  _Alignas(4) uint8_t bytes[SD_SECTOR_BYTES];
  SdOutcome outcome;
} call;

static TaskHandle_t task;
static bool is_under_way;
static atomic_bool is_present;
static atomic_int change_handler = NO_HANDLER;

static void look_for_change(void) {
  if (is_present ? sd_is_still_there() : sd_start() == 0) return;
  is_present = !is_present;
  fat_file_forget();
  events_post(change_handler);
}

static SdOutcome open_file(void) {
  fat_file_forget();
  const uint32_t card_sectors = sd_start();
  is_present = card_sectors > 0;
  return is_present ? fat_file_open(call.name, call.sector, card_sectors) : SD_MISSING;
}

static SdOutcome transfer(void) {
  if (call.sector >= fat_file_sectors()) return SD_PULLED;
  const uint32_t sector = fat_file_locate(call.sector);
  if (call.kind == CALL_READ) return sd_read(sector, call.bytes) ? SD_DONE : SD_READ_FAILED;
  return sd_write(sector, call.bytes) ? SD_DONE : SD_WRITE_FAILED;
}

static void run(void *context) {
  for (;;) {
    if (ulTaskNotifyTake(pdTRUE, pdMS_TO_TICKS(LOOK_EVERY_MS)) == 0) {
      look_for_change();
      continue;
    }
    call.outcome = call.kind == CALL_OPEN ? open_file() : transfer();
    if (call.outcome == SD_READ_FAILED || call.outcome == SD_WRITE_FAILED) {
      look_for_change();
      if (!is_present) call.outcome = SD_PULLED;
    }
    events_post(call.handler);
  }
}

static void prepare(xsMachine *the, CallKind kind, int sector_index, int handler_index) {
  if (is_under_way) xsUnknownError("an SD call is under way");
  call.kind = kind;
  call.sector = xsmcToInteger(xsArg(sector_index));
  call.handler = xsmcToInteger(xsArg(handler_index));
}

static void submit(void) {
  is_under_way = true;
  if (!task) require(xTaskCreate(run, "sd", STACK_BYTES, NULL, PRIORITY_BELOW_SCRIPT, &task) == pdPASS);
  xTaskNotifyGive(task);
}

void perigee_has_sd_card(xsMachine *the) { xsmcSetInteger(xsResult, is_present); }

void perigee_watch_sd_card(xsMachine *the) { change_handler = xsmcToInteger(xsArg(0)); }

void perigee_sd_file_sectors(xsMachine *the) { xsmcSetInteger(xsResult, fat_file_sectors()); }

void perigee_open_sd_file(xsMachine *the) {
  prepare(the, CALL_OPEN, 1, 2);
  xsmcToStringBuffer(xsArg(0), call.name, sizeof call.name);
  submit();
}

void perigee_read_sd_file(xsMachine *the) {
  prepare(the, CALL_READ, 0, 1);
  submit();
}

void perigee_write_sd_file(xsMachine *the) {
  prepare(the, CALL_WRITE, 0, 2);
  memcpy(call.bytes, result_argument(the, 1, SD_SECTOR_BYTES), SD_SECTOR_BYTES);
  submit();
}

void perigee_finish_sd_call(xsMachine *the) {
  if (call.outcome == SD_DONE && has_argument(the, 0))
    memcpy(result_argument(the, 0, SD_SECTOR_BYTES), call.bytes, SD_SECTOR_BYTES);
  is_under_way = false;
  xsmcSetInteger(xsResult, call.outcome);
}
