import type { UpdateSlots } from "./devices";
import type { Log, Timer, Timers } from "../runtime";

const Wait = Object.freeze({
  // Long enough for PU's reply. The installer waits this long for the beep.
  firstCheckMs: 3000,
  nextCheckMs: 500,
  longestMs: 60_000,
});

interface Options {
  slots: UpdateSlots;
  timers: Timers;
  log: Log;
  /** What is not working, if anything. The server and the link do not count. */
  fault(): string | undefined;
  onKept(): void;
  restart(): void;
}

/** A new firmware's first run, which ends with its being kept, or with a restart into the old one. */
export class Trial {
  readonly #options: Options;
  readonly #check: Timer;

  constructor(options: Options) {
    const { timers, log, fault, restart } = options;
    const deadlineMs = timers.now() + Wait.longestMs;
    this.#options = options;
    this.#check = timers.create(() => {
      // Confirming writes to flash, which must not make the relay late.
      if (timers.delayBefore(Wait.nextCheckMs) === 0 && this.confirmIfSound()) return;
      if (timers.now() < deadlineMs) return this.#check.start(Wait.nextCheckMs);
      log(`going back to the old firmware: ${fault() ?? "the flash cannot be written"}`);
      restart();
    });
    this.#check.start(Wait.firstCheckMs);
  }

  confirmIfSound(): boolean {
    const { slots, log, fault, onKept } = this.#options;
    if (!slots.isOnTrial()) return true;
    if (fault() !== undefined || !slots.confirm()) return false;
    log("the new firmware works, and is kept");
    onKept();
    return true;
  }
}
