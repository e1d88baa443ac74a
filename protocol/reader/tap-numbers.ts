import { commandGroup, define } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { FLAG } from "../commands/syntax";
import type { ReaderEvents } from "./events";
import type { Tap } from "./tap";

/** Stored beside the settings: no number from this one up has been used. */
const LIMIT_NAME = "#SEQ";
// One write serves this many taps, and a restart skips what is left of them.
const BLOCK = 1000;
const LAST_NUMBER = 0xffffffff;

export const TAP_NUMBER_COMMANDS = commandGroup("Requests", {
  SEQ: define({ syntax: FLAG, factory: 0, summary: "1 numbers each tap, as seq in its CO and CB" }),
});

/** Numbers taps. It gives out only numbers that storage already counts as used, so none comes twice. */
export class TapNumbers {
  readonly #settings: Settings;
  /** Undefined until SEQ=1 has been stored. */
  #next: number | undefined;
  #askedLimit = 0;

  constructor({ settings, events }: { settings: Settings; events: ReaderEvents }) {
    this.#settings = settings;
    settings.synced.listen(this.begin, this);
    events.tapRead.listen(this.number, this);
  }

  private begin(): void {
    if (this.#next !== undefined || this.#settings.storedText("SEQ") !== "1") return;
    this.#next = this.limit;
    this.reserve();
  }

  private number(tap: Tap): void {
    if (this.#next !== undefined && this.#settings.of(TAP_NUMBER_COMMANDS).SEQ === 1)
      tap.seq = this.take(this.#next);
  }

  /** Undefined while storage has not caught up. */
  private take(next: number): number | undefined {
    if (!(next < this.limit && next <= LAST_NUMBER)) return undefined;
    if (this.#askedLimit - next <= BLOCK / 2) this.reserve();
    this.#next = next + 1;
    return next;
  }

  private get limit(): number {
    return Number(this.#settings.storedText(LIMIT_NAME) ?? 1);
  }

  private reserve(): void {
    this.#askedLimit = this.limit + BLOCK;
    this.#settings.store(LIMIT_NAME, String(this.#askedLimit));
  }
}
