import type { Timers } from "../protocol/runtime";
import type { Board, InputPin, Level } from "./board";

// Longer than a switch bounces, shorter than a person can press one.
const SETTLE_MS = 20;

/** The two digital inputs, debounced. One that the board lacks reads high. */
export class Inputs {
  readonly #levels: [Level, Level] = [1, 1];
  readonly #timers: Timers;
  readonly #onChange: () => void;

  constructor(options: { pins: Board["inputs"]; timers: Timers; onChange(): void }) {
    this.#timers = options.timers;
    this.#onChange = options.onChange;
    options.pins.forEach((pin, index) => pin && this.#watch(pin, index));
  }

  levels(): readonly [Level, Level] {
    return [this.#levels[0], this.#levels[1]];
  }

  #watch(pin: InputPin, index: number): void {
    const settled = this.#timers.create(() => {
      const level = pin.read();
      if (level === this.#levels[index]) return;
      this.#levels[index] = level;
      this.#onChange();
    });
    pin.watch("both", () => settled.start(SETTLE_MS));
    this.#levels[index] = pin.read();
  }
}
