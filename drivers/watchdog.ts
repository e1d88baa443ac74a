import type { Timers } from "../protocol/runtime";
import type { Watchdog } from "./board";

// A hang during a grant holds the door open for up to this long.
const TIMEOUT_MS = 3000;
const FEED_EVERY_MS = 1000;

/** Feeds the watchdog from a timer, so that the board restarts if timers stop running. */
export function keepWatchdogFed(watchdog: Watchdog, timers: Timers): void {
  const feeding = timers.create(() => {
    watchdog.feed();
    feeding.start(FEED_EVERY_MS);
  });
  watchdog.start(TIMEOUT_MS);
  feeding.start(FEED_EVERY_MS);
}
