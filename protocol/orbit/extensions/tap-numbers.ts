import type { Settings } from "../settings";

/** Stored beside the settings: no number from this one up has been used. */
const LIMIT_NAME = "#SEQ";
// One write serves this many taps, and a restart skips what is left of them.
const BLOCK = 1000;
const LAST_NUMBER = 0xffffffff;

/** Numbers taps. It gives out only numbers that storage already counts as used, so none comes twice. */
export class TapNumbers {
  readonly #settings: Pick<Settings, "storedText" | "store">;
  #next: number;
  #askedLimit = 0;

  /** The settings must have been read. */
  constructor(settings: Pick<Settings, "storedText" | "store">) {
    this.#settings = settings;
    this.#next = this.limit;
    this.reserve();
  }

  /** Undefined while storage has not caught up. */
  take(): number | undefined {
    if (this.#next >= this.limit || this.#next > LAST_NUMBER) return undefined;
    if (this.#askedLimit - this.#next <= BLOCK / 2) this.reserve();
    return this.#next++;
  }

  private get limit(): number {
    return Number(this.#settings.storedText(LIMIT_NAME) ?? 1);
  }

  private reserve(): void {
    this.#askedLimit = this.limit + BLOCK;
    this.#settings.store(LIMIT_NAME, String(this.#askedLimit));
  }
}
