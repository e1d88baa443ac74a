import type { Level, RelayWiring } from "./board";
import { startDriving } from "./pins";

export class Relay {
  readonly #wiring: RelayWiring;

  constructor(wiring: RelayWiring) {
    this.#wiring = wiring;
    startDriving(wiring.pin, this.levelFor(false));
  }

  energise(on: boolean): void {
    this.#wiring.pin.write(this.levelFor(on));
  }

  private levelFor(on: boolean): Level {
    return on === (this.#wiring.activeLevel === 1) ? 1 : 0;
  }
}
