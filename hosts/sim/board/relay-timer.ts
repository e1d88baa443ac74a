import type { BoardClock, Scheduled } from "../clock";
import { CostUs } from "../engine/costs";
import type { Level, OutputPin } from "../models/buses/pins";

/** The host's own timer that ends a grant. Script cannot hold it up, but writing to flash does, as on an ESP32. */
export class RelayTimer {
  readonly #clock: BoardClock;
  readonly #pin: OutputPin;
  #timer: Scheduled | undefined;
  #isStalled = false;
  #overdue: Level | undefined;

  constructor(clock: BoardClock, pin: OutputPin) {
    this.#clock = clock;
    this.#pin = pin;
  }

  /** Zero sets no time. */
  set(level: Level, delayMs: number): void {
    this.stop();
    if (delayMs === 0) return;
    this.#timer = this.#clock.after(1000 * delayMs + CostUs.taskSwitch, () => {
      if (this.#isStalled) this.#overdue = level;
      else this.#pin.write(level);
    });
  }

  stop(): void {
    this.#timer?.cancel();
    this.#overdue = undefined;
  }

  stalledBy<Result>(flashWork: () => Result): Result {
    this.#isStalled = true;
    const result = flashWork();
    this.#isStalled = false;
    if (this.#overdue !== undefined) this.#pin.write(this.#overdue);
    this.#overdue = undefined;
    return result;
  }
}
