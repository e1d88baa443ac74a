import type { PasswordMemory } from "../cards/ntag";
import type { Timer, Timers } from "../runtime";
import type { SettingValues } from "./commands";
import type { CardField } from "./devices";
import { RecentCards } from "./recent-cards";

/** What is known of a card for as long as it stays in the field. */
export interface Presence extends PasswordMemory {
  isReported?: boolean;
}

/** Decides which of the cards that come and go are taken up: each at most once in PBKT. */
export class Passback {
  readonly #timers: Timers;
  readonly #settings: SettingValues;
  readonly #recent = new RecentCards();
  readonly #resting = new Map<string, Presence>();
  readonly #nextRepeat: Timer;

  constructor({ timers, cards }: { timers: Timers; cards: CardField }, settings: SettingValues) {
    this.#timers = timers;
    this.#settings = settings;
    // The card is asked again first: it may have left so recently that its removal is not yet known.
    this.#nextRepeat = timers.create(() => cards.announceResting());
  }

  /** Calls `takeUp` if the card is due. The book-keeping follows, since a person is waiting. */
  arrive(uid: string, takeUp: (presence: Presence) => void): void {
    const nowMs = this.#timers.now();
    const presence = this.#resting.get(uid) ?? {};
    if (nowMs >= this.#dueMs(uid)) {
      takeUp(presence);
      this.#recent.add(uid, nowMs, nowMs - this.#settings.PBKT);
    }
    this.#resting.set(uid, presence);
    this.planRepeat();
  }

  /** Returns whether a COUT is owed. */
  leave(uid: string): boolean {
    const presence = this.#resting.get(uid);
    const owesCardOut = presence?.isReported === true && this.#settings.COUT === 1;
    if (owesCardOut) this.#recent.delete(uid);
    this.#resting.delete(uid);
    this.planRepeat();
    return owesCardOut;
  }

  /** The card may be taken up again at once, whether it is still there or comes back. */
  forget(uid: string): void {
    this.#recent.delete(uid);
    this.planRepeat();
  }

  planRepeat(): void {
    let dueMs = Infinity;
    this.#resting.forEach((_, uid) => (dueMs = Math.min(dueMs, this.#dueMs(uid))));
    if (dueMs === Infinity) this.#nextRepeat.cancel();
    else this.#nextRepeat.startAt(Math.max(dueMs, this.#timers.now()));
  }

  #dueMs(uid: string): number {
    return (this.#recent.timeOf(uid) ?? -Infinity) + this.#settings.PBKT;
  }
}
