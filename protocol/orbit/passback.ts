import type { PasswordMemory } from "../cards/ntag";
import type { Timer, Timers } from "../runtime";
import type { SettingValues } from "./commands";
import type { CardField } from "./devices";
import { RecentCards } from "./recent-cards";

/** What is known of a card for as long as it stays in the field. */
export interface Presence extends PasswordMemory {
  isReported?: boolean;
  /** A card with a random ID goes by this, once it is known. */
  trueUid?: string;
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
    this.#nextRepeat = timers.create(cards.announceResting, cards);
  }

  /** Returns the card's presence if it is due. `takeUp` gets that before the book-keeping, since a person is waiting. */
  arrive(uid: string, takeUp?: (presence: Presence) => void): Presence | undefined {
    const nowMs = this.#timers.now();
    const presence = this.#resting.get(uid) ?? {};
    const name = presence.trueUid ?? uid;
    const isDue = nowMs >= this.dueMs(name);
    if (isDue) {
      takeUp?.(presence);
      this.#recent.add(name, nowMs, nowMs - this.#settings.PBKT);
    }
    this.#resting.set(uid, presence);
    this.planRepeat();
    return isDue ? presence : undefined;
  }

  /** A card that was taken up by its random ID has given its true UID. Returns whether it is due by that too. */
  identify(randomId: string, presence: Presence, trueUid: string): boolean {
    if (presence.trueUid === trueUid) return true;
    // A card that lost its power for a moment can be back, with a new ID, before the old one is missed.
    this.#resting.forEach((earlier, id) => {
      if (earlier.trueUid !== trueUid) return;
      presence.isReported = earlier.isReported;
      this.#resting.delete(id);
    });
    presence.trueUid = trueUid;
    const nowMs = this.#timers.now();
    const isDue = nowMs >= this.dueMs(trueUid);
    this.#recent.delete(randomId);
    if (isDue) this.#recent.add(trueUid, nowMs, nowMs - this.#settings.PBKT);
    this.planRepeat();
    return isDue;
  }

  /** Returns the UID for which a COUT is owed, if one is. */
  leave(uid: string): string | undefined {
    const presence = this.#resting.get(uid);
    const owesCardOut = presence?.isReported === true && this.#settings.COUT === 1;
    const name = presence?.trueUid ?? uid;
    if (owesCardOut) this.#recent.delete(name);
    this.#resting.delete(uid);
    this.planRepeat();
    return owesCardOut ? name : undefined;
  }

  /** The card may be taken up again at once, whether it is still there or comes back. */
  forget(uid: string): void {
    this.#recent.delete(this.#resting.get(uid)?.trueUid ?? uid);
    this.planRepeat();
  }

  planRepeat(): void {
    let dueMs = Infinity;
    this.#resting.forEach(({ trueUid }, uid) => (dueMs = Math.min(dueMs, this.dueMs(trueUid ?? uid))));
    if (dueMs === Infinity) this.#nextRepeat.cancel();
    else this.#nextRepeat.startAt(Math.max(dueMs, this.#timers.now()));
  }

  private dueMs(uid: string): number {
    return (this.#recent.timeOf(uid) ?? -Infinity) + this.#settings.PBKT;
  }
}
