// What the Moddable SDK does around the firmware: it starts XS, binds the natives, and runs the message loop.
#include <dlfcn.h>
#include <psa/crypto.h>

#include "xsAll.h"
#include "xsScript.h"

#include "sdk.h"
#include "stand-in.h"

enum { PRIORITY_SCRIPT = 4, QUEUED_MESSAGES = 10, LONGEST_WAIT_MS = 4000, BYTECODES_BETWEEN_CHECKS = 5000 };
// Less than this is carried forward, which saves the virtual board many turns.
enum { SHORTEST_CHARGE_US = 100 };

typedef struct {
  modMessageDeliver deliver;
  void *context;
} Message;

static QueueHandle_t messages;
static const char *program_folder;
static double bytecode_us;
static txCallback natives[128];
static size_t native_count;

static void charge_for_script(txMachine *the) {
  const int64_t us = the->meterIndex * bytecode_us;
  if (us < SHORTEST_CHARGE_US) return;
  the->meterIndex = 0;
  spend(us);
}

static txBoolean on_long_computation(txMachine *the, txU4 bytecodes) {
  charge_for_script(the);
  return 1;
}

static void call_native(txMachine *the) {
  charge_for_script(the);
  natives[mxFunctionInstanceHome(mxFunction->value.reference)->ID - 1](the);
}

static void bind_native(txMachine *the) {
  const char *name = fxToString(the, mxArgv(0));
  insist(native_count < COUNT_OF(natives), "too many natives");
  natives[native_count] = dlsym(RTLD_DEFAULT, name);
  insist(natives[native_count], "there is no C function called %s", name);
  fxNewHostFunction(the, call_native, 0, XS_NO_ID, ++native_count);
  mxPullSlot(mxResult);
}

// A module's name is its file's path. programs.js has resolved the imports.
txID fxFindModule(txMachine *the, txSlot *realm, txID importer, txSlot *specifier) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/%s.js", program_folder, fxToString(the, specifier));
  return fxNewNameC(the, path);
}

void fxLoadModule(txMachine *the, txSlot *module, txID id) {
  FILE *file = fopen(fxGetKeyName(the, id), "r");
  insist(file, "there is no module %s", fxGetKeyName(the, id));
  txScript *script = fxParseScript(the, file, (txGetter)fgetc, 0);
  fclose(file);
  insist(script, "XS cannot compile %s", fxGetKeyName(the, id));
  fxResolveModule(the, module, id, script, NULL, NULL);
}

int modMessagePostToMachine(void *machine, uint8_t *message, uint16_t length, modMessageDeliver deliver,
                            void *context) {
  insist(length == 0, "only empty messages are modelled");
  return xQueueSend(messages, &(Message){deliver, context}, portMAX_DELAY) ? 0 : -1;
}

int modMessagePostToMachineFromISR(void *machine, modMessageDeliver deliver, void *context) {
  return xQueueSendFromISR(messages, &(Message){deliver, context}, NULL) ? 0 : -1;
}

static void run_promise_jobs(void *machine, void *context, uint8_t *message, uint16_t length) {
  fxRunPromiseJobs(fxBeginHost(machine));
  fxEndHost(machine);
}

// The SDK's linker has loaded the modules before there is a queue.
void fxQueuePromiseJobs(txMachine *the) {
  if (messages) modMessagePostToMachine(the, NULL, 0, run_promise_jobs, NULL);
}

void fxAbort(txMachine *the, int status) {
  static bool is_aborting;
  insist(!is_aborting, "XS aborted twice, with status %d", status);
  is_aborting = true;
  fxBeginHost(the);
  mxPush(mxException);
  txSlot *exception = the->stack;
  insist(messages, "loading the modules failed: %s", fxToString(the, exception));
  mxPush(mxGlobal);
  fxCallID(the, fxID(the, "abort"));
  mxPushInteger(status);
  mxPushSlot(exception);
  mxRunCount(2);
  esp_restart();
}

static void run_script(void *unused) {
  // Nothing is preloaded here, so the heap holds the modules too. The virtual board has the device's heap.
  txCreation creation = {
      .initialChunkSize = 1 << 20,
      .incrementalChunkSize = 1 << 20,
      .initialHeapCount = 1 << 16,
      .incrementalHeapCount = 1 << 14,
      .stackCount = 4096,
      .initialKeyCount = 4096,
      .incrementalKeyCount = 1024,
      .nameModulo = 1993,
      .symbolModulo = 127,
      .parserBufferSize = 32768,
      .parserTableModulo = 1993,
  };
  txMachine *the = fxCreateMachine(&creation, "firmware", NULL, XS_NO_ID);
  mxTry(the) {
    fxBeginHost(the);
    fxNewHostFunction(the, bind_native, 1, XS_NO_ID, XS_NO_ID);
    mxPush(mxGlobal);
    fxSetID(the, fxID(the, "native"));
    mxPushUndefined();
    mxPushStringC("entry");
    fxAwaitImport(the, XS_IMPORT_DEFAULT);
    messages = xQueueCreate(QUEUED_MESSAGES, sizeof(Message));
    esp_task_wdt_add(NULL);
    fxBeginMetering(the, on_long_computation, BYTECODES_BETWEEN_CHECKS);
    mxCall();
    mxRunCount(0);
    fxEndHost(the);
    for (;;) {
      Message message;
      charge_for_script(the);
      const bool has_message = xQueueReceive(messages, &message, LONGEST_WAIT_MS);
      esp_task_wdt_reset();
      if (has_message) message.deliver(the, message.context, NULL, 0);
    }
  }
  mxCatch(the) { fxAbort(the, XS_UNHANDLED_EXCEPTION_EXIT); }
}

int main(void) {
  bytecode_us = atof(option("BYTECODE_US"));
  insist(psa_crypto_init() == PSA_SUCCESS, "Mbed TLS did not start");
  flash_start();
  program_folder = choose_program();
  system_start();
  timers_start();
  xTaskCreate(run_script, "script", 0, NULL, PRIORITY_SCRIPT, NULL);
  spend(NEVER - now_us);
}
