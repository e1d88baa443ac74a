import type { BoardClock, Scheduled } from "../../clock";

// A small relay's current has risen by then, and its contacts have not yet closed.
const DIP_AFTER_US = 3000;

/** The board's supply, which the relay's coil shares. */
export class Supply {
  /** It cannot feed the coil as well: each pull takes it below the processor's brownout level for a moment. */
  isWeak = false;
  onDip: (() => void) | undefined;
  readonly #clock: BoardClock;
  #dip: Scheduled | undefined;

  constructor(clock: BoardClock) {
    this.#clock = clock;
  }

  noteCoil(isEnergised: boolean): void {
    this.#dip?.cancel();
    if (isEnergised && this.isWeak) this.#dip = this.#clock.after(DIP_AFTER_US, () => this.onDip?.());
  }
}
