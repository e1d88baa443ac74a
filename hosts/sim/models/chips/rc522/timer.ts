import type { BoardClock, Scheduled } from "../../../clock";
import { Reg } from "./registers";

const CLOCK_MHZ = 13.56;

/** The timer unit (section 8.5), as a one-shot. It only raises its interrupt, and never ends a command. */
export class TimerUnit {
  readonly #clock: BoardClock;
  readonly #registers: Uint8Array;
  readonly #onExpiry: () => void;
  #dueUs = 0;
  #expiry: Scheduled | undefined;

  constructor(clock: BoardClock, registers: Uint8Array, onExpiry: () => void) {
    this.#clock = clock;
    this.#registers = registers;
    this.#onExpiry = onExpiry;
  }

  get isRunning(): boolean {
    return this.#expiry !== undefined;
  }

  get durationUs(): number {
    const registers = this.#registers;
    const prescaler = ((registers[Reg.TMode] & 0x0f) << 8) | registers[Reg.TPrescaler];
    const reload = (registers[Reg.TReloadHigh] << 8) | registers[Reg.TReloadLow];
    return Math.ceil(((2 * prescaler + 1) * (reload + 1)) / CLOCK_MHZ);
  }

  start(): void {
    this.#dueUs = this.#clock.nowUs + this.durationUs;
    this.resume();
  }

  stop(): void {
    this.#expiry?.cancel();
    this.#expiry = undefined;
  }

  /** Carries on as if it had not been stopped. */
  resume(): void {
    this.stop();
    this.#expiry = this.#clock.at(this.#dueUs, () => {
      this.#expiry = undefined;
      this.#onExpiry();
    });
  }
}
