import type { Log, Timers } from "./runtime";

const QUIET_MS = 3_600_000;

/** For diagnostics whose cause would otherwise repeat them with every request. Each is given once an hour at most. */
export class RareHints {
  readonly #timers: Timers;
  readonly #log: Log;
  readonly #givenAtMs = new Map<string, number>();

  constructor(timers: Timers, log: Log) {
    this.#timers = timers;
    this.#log = log;
  }

  /** `text` must be one of a fixed few, since each is remembered. */
  give(text: string): void {
    const nowMs = this.#timers.now();
    if (nowMs - (this.#givenAtMs.get(text) ?? -Infinity) < QUIET_MS) return;
    this.#givenAtMs.set(text, nowMs);
    this.#log(text);
  }
}
