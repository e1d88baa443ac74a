import type { Timer, Timers } from "../protocol/runtime";

const MOST_WAITING = 16;
// Room for a full queue on a card that takes 600 ms over each write.
const LONGEST_WAIT_MS = 15_000;
const BUSY = "the SD card is too slow to keep up";

interface Call {
  readonly giveUpMs: number;
  work(): Promise<unknown>;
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

  /** The caller hears only of a failure. Both that and the start of the work may come inside this call. */
  add(work: () => Promise<unknown>, reject: (error: unknown) => void, isStackDeep = false): void {
    if (this.#waiting.length === MOST_WAITING) return reject(new Error(BUSY));
    this.#waiting.push({ giveUpMs: this.#timers.now() + LONGEST_WAIT_MS, work, reject });
    if (!this.#isServing) void this.serve(isStackDeep);
    else if (!this.#deadline.isRunning) this.expire();
  }

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => this.add(() => work().then(resolve), reject, true));
  }

  /** Asks for `upkeep` to run once more, ahead of the calls that wait. */
  requestUpkeep(): void {
    this.#needsUpkeep = true;
    if (!this.#isServing) void this.serve(true);
  }

  private async serve(isStackDeep: boolean): Promise<void> {
    this.#isServing = true;
    // It then continues on an empty one.
    if (isStackDeep) await undefined;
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
        await call.work();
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
