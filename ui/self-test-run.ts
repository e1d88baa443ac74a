import type { Timers } from "../protocol/runtime";

const LOOK_EVERY_MS = 20;

/** "ok" and "FAULT" are what the reader has found. "check" is left to the installer. */
export type Verdict = "ok" | "FAULT" | "check";

/** One run of the self-test: what its steps say, and how they wait. */
export class SelfTestRun {
  faults = 0;
  /** Every wait then ends at once, and nothing more is said. */
  isStopped = false;
  readonly #timers: Timers;
  readonly #print: (line: string) => void;

  constructor(timers: Timers, print: (line: string) => void) {
    this.#timers = timers;
    this.#print = print;
  }

  say(line: string): void {
    if (!this.isStopped) this.#print(line);
  }

  report(part: string, verdict: Verdict, detail?: string): void {
    if (verdict === "FAULT") this.faults++;
    this.say(`${part}: ${verdict}${detail ? `: ${detail}` : ""}`);
  }

  /** Waits for `ms`, or until `isDone`. */
  async wait(ms: number, isDone?: () => boolean): Promise<void> {
    const endMs = this.#timers.now() + ms;
    while (!this.isStopped && !isDone?.() && this.#timers.now() < endMs)
      await this.#timers.sleep(LOOK_EVERY_MS);
  }
}
