import type { Timer, Timers } from "../protocol/runtime";

const MOST_WAITING = 16;
// Room for a full queue on a card that takes 600 ms over each write.
const LONGEST_WAIT_MS = 15_000;
const BUSY = "the SD card is too slow to keep up";

interface Call {
  readonly giveUpMs: number;
  work(): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export interface Caretaker {
  /** Work that goes ahead of the waiting calls. It rejects only if the firmware has a bug. */
  upkeep(): Promise<void>;
  /** Sees each failure before the next call begins, and returns what its caller is told. */
  explain(error: unknown): unknown;
}

/** Runs calls to the SD card one at a time, and limits how many wait and for how long. */
export class CallQueue {
  readonly #timers: Timers;
  readonly #caretaker: Caretaker;
  readonly #waiting: Call[] = [];
  readonly #deadline: Timer;
  #isServing = false;
  #needsUpkeep = false;

  constructor(timers: Timers, caretaker: Caretaker) {
    this.#timers = timers;
    this.#caretaker = caretaker;
    this.#deadline = timers.create(this.expire, this);
  }

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length === MOST_WAITING) throw new Error(BUSY);
      this.#waiting.push({ giveUpMs: this.#timers.now() + LONGEST_WAIT_MS, work, resolve, reject });
      if (!this.#isServing) void this.serve();
      else if (!this.#deadline.isRunning) this.expire();
    });
  }

  /** Asks for `upkeep` to run once more, ahead of the calls that wait. */
  requestUpkeep(): void {
    this.#needsUpkeep = true;
    if (!this.#isServing) void this.serve();
  }

  private async serve(): Promise<void> {
    this.#isServing = true;
    // Continues on an empty stack, since the caller's may be nearly full.
    await undefined;
    for (;;) {
      if (this.#needsUpkeep) {
        this.#needsUpkeep = false;
        this.expire();
        await this.#caretaker.upkeep();
        continue;
      }
      const call = this.#waiting.shift();
      if (!call) break;
      try {
        call.resolve(await call.work());
      } catch (error) {
        call.reject(this.#caretaker.explain(error));
      }
    }
    this.#deadline.cancel();
    this.#isServing = false;
  }

  private expire(): void {
    const waiting = this.#waiting;
    while (waiting.length > 0 && waiting[0].giveUpMs <= this.#timers.now())
      waiting.shift()?.reject(new Error(BUSY));
    if (waiting.length > 0) this.#deadline.startAt(waiting[0].giveUpMs);
  }
}
