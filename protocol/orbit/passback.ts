import type { Timer, Timers } from "../runtime";
import type { SettingValues } from "./commands";
import type { CardField } from "./devices";

// Beyond this many cards inside one PBKT, the one reported longest ago is forgotten.
const REMEMBERED_CARDS = 128;

interface Options {
  timers: Timers;
  cards: CardField;
  settings: SettingValues;
  /** `isRepeat` is true for a card that has rested in the field since it was last reported. */
  onTap(uid: string, isRepeat: boolean): void;
  onCardOut(uid: string): void;
}

/** Decides which of the cards that come and go are reported: each at most once in PBKT. */
export class Passback {
  readonly #options: Options;
  /** Oldest first. */
  readonly #reportedAtMs = new Map<string, number>();
  /** The cards in the field, and whether each has been reported since it came. */
  readonly #resting = new Map<string, boolean>();
  readonly #nextRepeat: Timer;

  constructor(options: Options) {
    this.#options = options;
    // The card is asked again first: it may have left so recently that its removal is not yet known.
    this.#nextRepeat = options.timers.create(() => options.cards.announceResting());
  }

  arrive(uid: string): void {
    const nowMs = this.#options.timers.now();
    const wasReported = this.#resting.get(uid) === true;
    const isDue = nowMs >= this.#dueMs(uid);
    this.#resting.set(uid, wasReported || isDue);
    if (isDue) {
      this.#options.onTap(uid, wasReported);
      this.#remember(uid, nowMs);
    }
    this.planRepeat();
  }

  leave(uid: string): void {
    const wasReported = this.#resting.get(uid);
    this.#resting.delete(uid);
    if (wasReported && this.#options.settings.COUT === 1) {
      this.#reportedAtMs.delete(uid);
      this.#options.onCardOut(uid);
    }
    this.planRepeat();
  }

  planRepeat(): void {
    let dueMs = Infinity;
    this.#resting.forEach((_, uid) => (dueMs = Math.min(dueMs, this.#dueMs(uid))));
    if (dueMs === Infinity) this.#nextRepeat.cancel();
    else this.#nextRepeat.startAt(Math.max(dueMs, this.#options.timers.now()));
  }

  #dueMs(uid: string): number {
    return (this.#reportedAtMs.get(uid) ?? -Infinity) + this.#options.settings.PBKT;
  }

  #remember(uid: string, nowMs: number): void {
    const reported = this.#reportedAtMs;
    reported.delete(uid);
    for (const oldest of reported.keys()) {
      if (reported.size < REMEMBERED_CARDS && nowMs < this.#dueMs(oldest)) break;
      reported.delete(oldest);
    }
    reported.set(uid, nowMs);
  }
}
