// Restarts, the watchdog, and what one run leaves for the next.
#ifndef PERIGEE_RESETS_H
#define PERIGEE_RESETS_H

// START_CAUSES in drivers/native/natives.ts.
typedef enum { START_POWER, START_RESTART, START_WATCHDOG, START_ABORT, START_BROWNOUT } StartCause;

void resets_start(void);
StartCause start_cause(void);
// The next run sees this cause.
_Noreturn void restart_as(StartCause cause);

#endif
