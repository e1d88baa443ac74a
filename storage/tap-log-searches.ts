// Searches of the log that take several turns at the SD card, so that a live tap can be logged between two turns.
// The card may be swapped between turns, so each turn checks that it is still reading the same log.
import type { TapRecord } from "../protocol/reader/tap-log";
import { EFFORT_PER_TURN, effortOf, type TapRing } from "./tap-log-ring";

/** One turn's result. */
export type Turn = TapRecord | undefined | "not yet";

/** A position in one particular log. */
export interface Place {
  readonly logId: number;
  readonly position: number;
}

export const CARD_CHANGED = "the SD card was changed during the replay";
export const NONE_GIVEN = "no tap is being replayed";

export function isAt(place: Place | undefined, ring: TapRing, position: number): boolean {
  return place?.position === position && place.logId === ring.logId;
}

/** Finds the waiting tap that lies `count` places behind the oldest. */
export class LookAhead {
  found: Place | undefined;
  readonly #count: number;
  readonly #delivered: Place | undefined;
  #start: Place | undefined;
  #position = 0;
  #left = 0;

  /** The tap at `delivered` no longer waits, although the card does not say so yet. */
  constructor(count: number, delivered: Place | undefined) {
    this.#count = count;
    this.#delivered = delivered;
  }

  async turn(ring: TapRing): Promise<Turn> {
    if (!isAt(this.#start, ring, ring.tail)) {
      this.#start = { logId: ring.logId, position: ring.tail };
      this.#position = ring.tail;
      this.#left = this.#count;
    }
    for (let effort = 0; this.#position < ring.head;) {
      if (effort >= EFFORT_PER_TURN) return "not yet";
      const position = this.#position;
      const entry = await ring.entryAt(position);
      if (entry.kind === "tap" && !isAt(this.#delivered, ring, position) && this.#left-- === 0) {
        this.found = { logId: ring.logId, position };
        return entry.record;
      }
      this.#position += entry.sectors;
      effort += effortOf(entry);
    }
    return undefined;
  }
}

/** Goes through the set-aside taps, oldest first. */
export class SetAsideWalk {
  #logId: number | undefined;
  #position = 0;
  #given: Place | undefined;

  /** Reads one page of marks, or one tap. */
  async turn(ring: TapRing, isFirst: boolean): Promise<Turn> {
    if (isFirst || ring.logId !== this.#logId) this.#position = 0;
    this.#logId = ring.logId;
    this.#given = undefined;
    const position = Math.max(this.#position, ring.marks.earliest);
    if (position >= ring.head) return undefined;
    if (!(await ring.marks.has(position))) {
      this.#position = Math.min(await ring.marks.seek(position), ring.head);
      return "not yet";
    }
    const record = await ring.setAsideAt(position);
    this.#position = position + 1;
    if (record) this.#given = { logId: ring.logId, position };
    return record ?? "not yet";
  }

  retire(ring: TapRing): Promise<void> {
    const given = this.#given;
    this.#given = undefined;
    if (!given) throw new Error(NONE_GIVEN);
    if (given.logId !== ring.logId) throw new Error(CARD_CHANGED);
    return ring.unmark(given.position);
  }
}
