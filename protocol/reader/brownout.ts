import { hasRandomId } from "../cards/card-visit";
import type { FoundCard, Transceiver } from "../cards/transceiver";
import type { Log, Timer, Timers } from "../runtime";
import { hexOf } from "../text";
import { Signal, type Signals } from "./signals";
import type { Visits } from "./visits";

const Wait = Object.freeze({
  // A card that is found this soon after the start, or after a fault of the NFC chip, was there all along.
  startMs: 2000,
  lookMs: 250,
  // A card at the edge of the field is back sooner than this.
  takenAwayMs: 500,
});

export type Arrivals = Pick<Visits, "arrive" | "leave">;

interface Options {
  readonly visits: Arrivals;
  readonly cards: { readonly problem: string | undefined };
  readonly signals: Signals;
  readonly timers: Timers;
  readonly log: Log;
}

/**
 * Stands before Visits after a start by brownout, and only then. If the coil's pull made the supply dip, the card that
 * was granted would be granted again at every start. So a card that is there at the start must first be taken away.
 */
export class BrownoutGuard implements Arrivals {
  readonly #options: Options;
  /** For each card that was there at the start, when it left, or Infinity. */
  readonly #leftMs = new Map<string, number>();
  /** Runs for as long as the start lasts. */
  readonly #nextLook: Timer;
  #startEndsMs: number;

  constructor(options: Options) {
    const { timers, log } = options;
    this.#options = options;
    this.#startEndsMs = timers.now() + Wait.startMs;
    this.#nextLook = timers.create(this.lookAtChip, this);
    this.#nextLook.start(Wait.lookMs);
    log("the supply dipped, and that restarted the reader; check that it can feed the relay's coil as well");
  }

  arrive(card: FoundCard, transceiver?: Transceiver): Promise<void> | undefined {
    const { visits, signals, timers, log } = this.#options;
    const name = nameOf(card);
    const leftMs = this.#leftMs.get(name);
    const counts =
      leftMs === undefined ? !this.#nextLook.isRunning : timers.now() - leftMs >= Wait.takenAwayMs;
    if (counts) {
      this.#leftMs.delete(name);
      return visits.arrive(card, transceiver);
    }
    this.#leftMs.set(name, Infinity);
    if (leftMs !== undefined) return undefined;
    log(`card ${hexOf(card.uid)} was there when the supply dipped; take it away, and show it again`);
    signals.show(Signal.tapFailed);
    return undefined;
  }

  leave(card: FoundCard): void {
    const name = nameOf(card);
    if (this.#leftMs.has(name)) this.#leftMs.set(name, this.#options.timers.now());
    this.#options.visits.leave(card);
  }

  private lookAtChip(): void {
    const { cards, timers } = this.#options;
    if (cards.problem) this.#startEndsMs = timers.now() + Wait.startMs;
    if (timers.now() < this.#startEndsMs) this.#nextLook.start(Wait.lookMs);
  }
}

// A phone comes back with another ID each time that it loses the field.
function nameOf(card: FoundCard): string {
  return hasRandomId(card) ? "random" : hexOf(card.uid);
}
