import type { BoardClock } from "../clock";
import type { Observe } from "../trace";
import { airTimeUs, bitsOf, type Frame, FRAME_GAP_US, frameOfBits } from "./air";

/** ISO 14443-3 lets a card ignore everything for its first 5 ms in the field, so these do. */
const POWER_UP_US = 5000;

export interface Card {
  readonly uid: Uint8Array;
  /** The card's answer to a Type A frame, if it has one. */
  hear(frame: Frame): Frame | undefined;
  losePower(): void;
}

export interface Reception {
  /** Where cards disagree, a bit reads as 1. */
  readonly frame: Frame;
  /** The first such bit. */
  readonly collisionAt?: number;
}

/** A reader chip's work on the air. It yields the microseconds that each part takes. */
export type AirWork<T> = Generator<number, T, void>;

/** The space in front of the antenna. */
export class Field {
  /** Counts every card that has come or gone. */
  changes = 0;
  readonly #clock: BoardClock;
  readonly #observe: Observe;
  /** When each card entered. */
  readonly #cards = new Map<Card, number>();
  #onSinceUs = Infinity;

  constructor(clock: BoardClock, observe: Observe) {
    this.#clock = clock;
    this.#observe = observe;
  }

  get isEmpty(): boolean {
    return this.#cards.size === 0;
  }

  get isOn(): boolean {
    return this.#onSinceUs !== Infinity;
  }

  /** Holding a card that is already there changes nothing. */
  hold(card: Card): void {
    if ([...this.#cards.keys()].some((held) => uidText(held) === uidText(card))) return;
    this.#cards.set(card, this.#clock.nowUs);
    this.#announce(card, true);
  }

  /** Takes out the given card, or all of them. */
  remove(card?: Card): void {
    for (const held of card ? [card] : [...this.#cards.keys()]) {
      if (!this.#cards.delete(held)) continue;
      held.losePower();
      this.#announce(held, false);
    }
  }

  switch(on: boolean): void {
    if (on === this.isOn) return;
    this.#onSinceUs = on ? this.#clock.nowUs : Infinity;
    for (const card of this.#cards.keys()) card.losePower();
  }

  /** Sends a frame and listens. `timeoutUs` counts from the end of the frame. */
  *exchange(frame: Frame, timeoutUs: number): AirWork<Reception | undefined> {
    const startUs = this.#clock.nowUs;
    yield airTimeUs(frame);
    const answers = this.#poweredSince(startUs).flatMap((card) => {
      const answer = card.hear(frame);
      return answer ? [{ card, answer }] : [];
    });
    if (answers.length === 0) {
      yield timeoutUs;
      return undefined;
    }
    yield 2 * FRAME_GAP_US + Math.max(...answers.map(({ answer }) => airTimeUs(answer)));
    const stillPowered = this.#poweredSince(startUs);
    return overlay(answers.filter(({ card }) => stillPowered.includes(card)).map(({ answer }) => answer));
  }

  #poweredSince(startUs: number): Card[] {
    return [...this.#cards]
      .filter(([, enteredUs]) => Math.max(enteredUs, this.#onSinceUs) + POWER_UP_US <= startUs)
      .map(([card]) => card);
  }

  #announce(card: Card, present: boolean): void {
    this.changes++;
    this.#observe({ event: "card", uid: uidText(card), present });
  }
}

function uidText(card: Card): string {
  return Buffer.from(card.uid).toString("hex").toUpperCase();
}

function overlay(frames: Frame[]): Reception | undefined {
  if (frames.length <= 1) return frames[0] && { frame: frames[0] };
  const all = frames.map(bitsOf);
  const length = Math.max(...frames.map((frame) => frame.bits));
  const heard = Array.from(
    { length },
    (_, index) => new Set(all.flatMap((bits) => bits.slice(index, index + 1))),
  );
  const collisionAt = heard.findIndex((values) => values.size > 1);
  const frame = frameOfBits(heard.map((values) => (values.has(1) ? 1 : 0)));
  return collisionAt < 0 ? { frame } : { frame, collisionAt };
}
