// The task that checks an update while the reader works. Each check would hold script up for 300 ms or more.
#include "psa.h"

#include "arguments.h"
#include "signature-check.h"
#include "slots.h"

enum { STACK_BYTES = 6144, KEY_BYTES = 65, SIGNED_BYTES = 80, SIGNATURE_BYTES = 64, UNDER_WAY = -1 };

// The task's while the verdict is UNDER_WAY, and otherwise script's.
static struct {
  bool is_of_digest;
  uint8_t key[KEY_BYTES], bytes[SIGNED_BYTES], signature[SIGNATURE_BYTES], digest[SHA256_BYTES];
} check;

static TaskHandle_t task;
static atomic_int verdict;

static bool passes(void) {
  uint8_t digest[SHA256_BYTES];
  if (check.is_of_digest) return slot_digest(digest) && memcmp(digest, check.digest, SHA256_BYTES) == 0;
  return is_signed_by((Bytes){check.key, KEY_BYTES}, (Bytes){check.bytes, SIGNED_BYTES},
                      (Bytes){check.signature, SIGNATURE_BYTES});
}

static void run(void *context) {
  for (;;) {
    ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
    verdict = passes();
  }
}

static void prepare(xsMachine *the, bool is_of_digest) {
  if (verdict == UNDER_WAY) xsUnknownError("a check is under way");
  check.is_of_digest = is_of_digest;
}

// An update is not worth a restart for want of memory.
static void submit(xsMachine *the) {
  if (!task && xTaskCreate(run, "update", STACK_BYTES, NULL, PRIORITY_BELOW_SCRIPT, &task) != pdPASS) {
    task = NULL;
    xsUnknownError("there is no memory to check it");
  }
  verdict = UNDER_WAY;
  xTaskNotifyGive(task);
}

void perigee_start_signature_check(xsMachine *the) {
  prepare(the, false);
  memcpy(check.key, result_argument(the, 0, KEY_BYTES), KEY_BYTES);
  memcpy(check.bytes, result_argument(the, 1, SIGNED_BYTES), SIGNED_BYTES);
  memcpy(check.signature, result_argument(the, 2, SIGNATURE_BYTES), SIGNATURE_BYTES);
  submit(the);
}

void perigee_start_digest_check(xsMachine *the) {
  prepare(the, true);
  memcpy(check.digest, result_argument(the, 0, SHA256_BYTES), SHA256_BYTES);
  submit(the);
}

void perigee_check_verdict(xsMachine *the) { xsmcSetInteger(xsResult, verdict); }
