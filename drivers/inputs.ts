import type { Timers } from "../protocol/runtime";
import type { Board, InputPin } from "./board";

// Longer than a switch bounces, shorter than a person can press one.
const SETTLE_MS = 20;

/** The two digital inputs, debounced. One that the board lacks reads high. */
export class Inputs {
  #levels = 0b11;
  readonly #timers: Timers;
  readonly #onChange: () => void;

  constructor(options: { pins: Board["inputs"]; timers: Timers; onChange(): void }) {
    this.#timers = options.timers;
    this.#onChange = options.onChange;
    options.pins.forEach((pin, index) => pin && this.watch(pin, index));
  }

  /** A bit for each, with input 1 in bit 0. */
  levels(): number {
    return this.#levels;
  }

  private watch(pin: InputPin, bit: number): void {
    const sample = (): number => (this.#levels = (this.#levels & ~(1 << bit)) | (pin.read() << bit));
    const settled = this.#timers.create(() => {
      if (this.#levels !== sample()) this.#onChange();
    });
    pin.watch("both", () => settled.start(SETTLE_MS));
    sample();
  }
}
