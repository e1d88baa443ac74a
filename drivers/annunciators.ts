import type { Board, OutputPin } from "./board";
import { startDriving } from "./pins";

/** The three LEDs and the beeper, as bits 0 to 3 of a mask: red, amber, green, beeper. */
export class Annunciators {
  readonly #leds: readonly (OutputPin | undefined)[];
  readonly #buzzer: Board["buzzer"];
  #shown = 0;

  constructor({ leds, buzzer }: Pick<Board, "leds" | "buzzer">) {
    this.#leds = [leds.red, leds.amber, leds.green];
    this.#buzzer = buzzer;
    for (const led of this.#leds) startDriving(led, 0);
  }

  show(mask: number): void {
    const changed = mask ^ this.#shown;
    this.#shown = mask;
    for (let bit = 0; bit < 3; bit++) {
      if (changed & (1 << bit)) this.#leds[bit]?.write(mask & (1 << bit) ? 1 : 0);
    }
    if (changed & 8) this.#buzzer?.sound((mask & 8) !== 0);
  }
}
