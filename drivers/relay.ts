import type { Level, RelayWiring } from "./board";
import { startDriving } from "./pins";

export class Relay {
  readonly #wiring: RelayWiring;

  constructor(wiring: RelayWiring) {
    this.#wiring = wiring;
    startDriving(wiring.pin, this.levelFor(false));
  }

  /** With `forMs`, the host reverses it after that long. */
  energise(on: boolean, forMs = 0): void {
    const level = this.levelFor(on);
    // First, so that an earlier deadline cannot undo the write.
    this.#wiring.restAfter(level ? 0 : 1, forMs);
    this.#wiring.pin.write(level);
  }

  private levelFor(on: boolean): Level {
    return on === (this.#wiring.activeLevel === 1) ? 1 : 0;
  }
}
