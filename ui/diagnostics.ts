import type { Log, Timers } from "../protocol/runtime";

const KEPT_ENTRIES = 16;

interface Entry {
  readonly text: string;
  readonly atMs: number;
  readonly times: number;
}

/** Passes diagnostics on to the host, and keeps the latest for the console. */
export class Diagnostics {
  readonly #entries: Entry[] = [];
  readonly #output: Log;
  readonly #timers: Timers;

  constructor(output: Log, timers: Timers) {
    this.#output = output;
    this.#timers = timers;
  }

  // A message that repeats moves to the end, so that it cannot push the others out.
  readonly log: Log = (text, fact) => {
    this.#output(text, fact);
    const entries = this.#entries;
    const index = entries.findIndex((entry) => entry.text === text);
    const times = index < 0 ? 1 : entries.splice(index, 1)[0].times + 1;
    if (entries.push({ text, atMs: this.#timers.now(), times }) > KEPT_ENTRIES) entries.shift();
  };

  recent(): string[] {
    const nowMs = this.#timers.now();
    return this.#entries.map(
      ({ text, atMs, times }) =>
        `${Math.floor((nowMs - atMs) / 1000)} s ago: ${text}${times > 1 ? ` (${times} times)` : ""}`,
    );
  }
}
