import type { Log, Timers } from "../protocol/runtime";

const KEPT_ENTRIES = 16;
/** What each chip's driver says when it has brought the chip back. */
const Recovered = Object.freeze({ nfc: "the NFC chip works again", ethernet: "the W5500 works again" });

interface Entry {
  readonly text: string;
  readonly atMs: number;
  readonly times: number;
}

/** Passes diagnostics on to the host, and keeps the latest for the console. */
export class Diagnostics {
  readonly recoveries = { nfc: 0, ethernet: 0 };
  readonly #entries: Entry[] = [];
  readonly #output: Log;
  readonly #timers: Timers;

  constructor(output: Log, timers: Timers) {
    this.#output = output;
    this.#timers = timers;
  }

  // A message that repeats moves to the end, so that it cannot push the others out.
  readonly log: Log = (text) => {
    this.#output(text);
    if (text === Recovered.nfc) this.recoveries.nfc++;
    else if (text === Recovered.ethernet) this.recoveries.ethernet++;
    const index = this.#entries.findIndex((entry) => entry.text === text);
    const times = index < 0 ? 1 : this.#entries.splice(index, 1)[0].times + 1;
    if (this.#entries.push({ text, atMs: this.#timers.now(), times }) > KEPT_ENTRIES) this.#entries.shift();
  };

  recent(): string[] {
    const nowMs = this.#timers.now();
    return this.#entries.map(({ text, atMs, times }) => {
      return `${Math.floor((nowMs - atMs) / 1000)} s ago: ${text}${times > 1 ? ` (${times} times)` : ""}`;
    });
  }
}
