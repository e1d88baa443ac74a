// Preloading: compiles the firmware's modules and runs their bodies once, as the SDK's linker does.
#include "engine.h"

// XS exports this without declaring it.
void fxRemapIDs(txMachine *the, txByte *code, txSize size, txID *ids);

typedef struct {
  napi_env env;
  napi_value resolve;
  napi_value read;
} Loader;

static char *ask_node(txMachine *the, napi_value function, const char *first, const char *second) {
  napi_env env = ((Loader *)the->context)->env;
  napi_value args[2], result;
  napi_create_string_utf8(env, first, NAPI_AUTO_LENGTH, &args[0]);
  napi_create_string_utf8(env, second, NAPI_AUTO_LENGTH, &args[1]);
  if (napi_call_function(env, function, function, 2, args, &result) != napi_ok) return NULL;
  return string_of(env, result);
}

txID fxFindModule(txMachine *the, txSlot *realm, txID importer, txSlot *specifier) {
  (void)realm;
  // The device has no loader either: only what was preloaded exists.
  if (the->sharedMachine) return XS_NO_ID;
  const char *from = importer == XS_NO_ID ? "" : fxGetKeyName(the, importer);
  char *name = ask_node(the, ((Loader *)the->context)->resolve, fxToString(the, specifier), from);
  if (!name) return XS_NO_ID;
  txID id = fxNewNameC(the, name);
  free(name);
  return id;
}

// On the device, functions and string literals are used where they lie in flash, and cost no heap.
static void keep_constants_in_place(txScript *script) {
  txU1 *code = (txU1 *)script->codeBuffer;
  for (txU1 *end = code + script->codeSize; code < end;) {
    int size = gxCodeSizes[*code];
    if (*code >= XS_CODE_CODE_1 && *code <= XS_CODE_CODE_4) *code += XS_CODE_CODE_ARCHIVE_1 - XS_CODE_CODE_1;
    if (*code >= XS_CODE_STRING_1 && *code <= XS_CODE_STRING_4)
      *code += XS_CODE_STRING_ARCHIVE_1 - XS_CODE_STRING_1;

    // A size of zero means that an identifier follows; a negative one is the width of a length field.
    txU4 operand = size > 0 ? (txU4)size - 1 : size == 0 ? sizeof(txID) : (txU4)-size;
    for (int i = 0; i < -size; i++) operand += (txU4)code[1 + i] << (8 * i);
    code += 1 + operand;
  }
}

// Does what fxRunScript would do with the symbol table. Without one, XS keeps the bytecode instead of freeing
// it.
static void bind_symbols(txMachine *the, txScript *script) {
  txID count;
  memcpy(&count, script->symbolsBuffer, sizeof count);
  char *name = (char *)script->symbolsBuffer + sizeof count;
  txID ids[count];
  ids[0] = XS_NO_ID;
  for (txID i = 1; i < count; i++, name += strlen(name) + 1) ids[i] = fxNewNameC(the, name);
  fxRemapIDs(the, script->codeBuffer, script->codeSize, ids);
  free(script->symbolsBuffer);
  script->symbolsBuffer = NULL;
}

void fxLoadModule(txMachine *the, txSlot *module, txID id) {
  char *source = ask_node(the, ((Loader *)the->context)->read, fxGetKeyName(the, id), "");
  if (!source) return;
  txStringCStream stream = {.buffer = source, .offset = 0, .size = (txSize)strlen(source)};
  txScript *script = fxParseScript(the, &stream, fxStringCGetter, 0);
  free(source);
  if (!script) mxSyntaxError("XS cannot compile %s", fxGetKeyName(the, id));
  bind_symbols(the, script);
  keep_constants_in_place(script);
  fxResolveModule(the, module, id, script, NULL, NULL);
}

static void load(Image *image, char *entry, char *failure) {
  txMachine *the = image->machine;
  mxTry(the) {
    fxBeginHost(the);
    add_later_built_ins(the);
    freeze_built_ins(the);
    mxPushStringC(entry);
    fxAwaitImport(the, XS_IMPORT_DEFAULT);
    if (!mxIsReference(the->stack)) mxTypeError("the entry module exports no function");
    image->entry = the->stack->value.reference;
    fxEndHost(the);
    report_mutable_state(the, failure, MESSAGE_BYTES);
    move_to_flash(the);
  }
  mxCatch(the) { describe_failure(the, failure, MESSAGE_BYTES); }
  the->firstJump = NULL;
}

// An image lasts as long as the process: machines cloned from it point into it.
napi_value image_preload(napi_env env, napi_callback_info info) {
  ARGUMENTS(3);
  Loader loader = {env, args[1], args[2]};
  txCreation creation = {
      .initialChunkSize = 256 * 1024,
      .incrementalChunkSize = 256 * 1024,
      .initialHeapCount = 16384,
      .incrementalHeapCount = 8192,
      .stackCount = 4096,
      .initialKeyCount = 4096,
      .incrementalKeyCount = 1024,
      .nameModulo = NAME_MODULO,
      .symbolModulo = SYMBOL_MODULO,
      .parserBufferSize = 32768,
      .parserTableModulo = 1993,
  };
  char failure[MESSAGE_BYTES] = "";
  Image *image = calloc(1, sizeof *image);
  char *entry = string_of(env, args[0]);
  if (image && entry) image->machine = fxCreateMachine(&creation, "flash", &loader, XS_NO_ID);
  if (image && image->machine)
    load(image, entry, failure);
  else
    snprintf(failure, sizeof failure, "out of memory");
  free(entry);

  napi_value result = NULL;
  if (*failure)
    napi_throw_error(env, NULL, failure);
  else
    napi_create_external(env, image, NULL, NULL, &result);
  return result;
}
