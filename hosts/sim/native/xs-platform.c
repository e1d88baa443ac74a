// The hooks that XS expects of its host, apart from module loading (image.c).
#include "engine.h"

void fxQueuePromiseJobs(txMachine *the) { the->hasPromiseJobs = 1; }

void fxAbort(txMachine *the, int status) {
  the->abortStatus = status;
  fxExitToHost(the);
}

static const char *string_in(const txSlot *slot) {
  return slot && (slot->kind == XS_STRING_KIND || slot->kind == XS_STRING_X_KIND) ? slot->value.string : "";
}

// Runs no script and allocates nothing: the machine may be out of memory or stack.
static void describe_exception(txMachine *the, const char *what, char *message, size_t size) {
  if (mxException.kind != XS_REFERENCE_KIND) {
    snprintf(message, size, "%s: %s", what, string_in(&mxException));
    return;
  }
  txSlot *error = mxException.value.reference;
  const char *name = string_in(mxBehaviorGetProperty(the, error, mxID(_name), 0, XS_ANY));
  const char *text = string_in(mxBehaviorGetProperty(the, error, mxID(_message), 0, XS_ANY));
  size_t used = (size_t)snprintf(message, size, "%s: %s: %s", what, name, text);
  if (!error->next || error->next->kind != XS_ERROR_KIND || !error->next->value.error.info) return;
  for (txSlot *frame = error->next->value.error.info->next; frame && used < size; frame = frame->next) {
    if (*string_in(frame))
      used += (size_t)snprintf(message + used, size - used, "\n  at %s", string_in(frame));
  }
}

void describe_failure(txMachine *the, char *message, size_t size) {
  switch (the->abortStatus) {
  case XS_NOT_ENOUGH_MEMORY_EXIT:
    snprintf(message, size, "memory full");
    break;
  case XS_STACK_OVERFLOW_EXIT:
    snprintf(message, size, "stack overflow");
    break;
  case XS_NO_MORE_KEYS_EXIT:
    snprintf(message, size, "too many property names");
    break;
  case XS_UNHANDLED_REJECTION_EXIT:
    describe_exception(the, "unhandled rejection", message, size);
    break;
  default:
    describe_exception(the, "unhandled exception", message, size);
  }
}
