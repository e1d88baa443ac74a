#include "promises.h"

#include "xsAll.h"

bool has_promise_jobs(void *machine) {
  txMachine *the = machine;
  return mxPendingJobs.value.reference->next != C_NULL;
}

void abort_if_rejected(void *machine) { fxCheckUnhandledRejections(machine, 1); }
