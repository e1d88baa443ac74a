import type { Log, Timers } from "../protocol/runtime";

const KEPT_ENTRIES = 16;

/** Passes diagnostics on to the host, and keeps the latest for the console. */
export class Diagnostics {
  /** Each is `times,atMs`, a line feed and the text, since objects would take twice the heap. */
  readonly #entries: string[] = [];
  readonly #output: Log;
  readonly #timers: Timers;

  constructor(output: Log, timers: Timers) {
    this.#output = output;
    this.#timers = timers;
  }

  // A message that repeats moves to the end, so that it cannot push the others out.
  readonly log: Log = (text) => {
    this.#output(text);
    const entries = this.#entries;
    const ending = `\n${text}`;
    const index = entries.findIndex((entry) => entry.endsWith(ending));
    const times = index < 0 ? 1 : parseInt(entries.splice(index, 1)[0], 10) + 1;
    if (entries.push(`${times},${this.#timers.now()}${ending}`) > KEPT_ENTRIES) entries.shift();
  };

  recent(): string[] {
    const nowMs = this.#timers.now();
    return this.#entries.map((entry) => {
      const textStart = entry.indexOf("\n") + 1;
      const [times, atMs] = entry.slice(0, textStart).split(",").map(Number);
      const repeats = times > 1 ? ` (${times} times)` : "";
      return `${Math.floor((nowMs - atMs) / 1000)} s ago: ${entry.slice(textStart)}${repeats}`;
    });
  }
}
