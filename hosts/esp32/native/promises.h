// What XS's public interface does not tell about promises. `machine` is an xsMachine.
#ifndef PERIGEE_PROMISES_H
#define PERIGEE_PROMISES_H

#include <stdbool.h>

bool has_promise_jobs(void *machine);
// By itself, XS notices a rejection only once the promise has been collected.
void abort_if_rejected(void *machine);

#endif
