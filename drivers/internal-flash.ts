import type { Timers } from "../protocol/runtime";
import type { Memory } from "../storage/record-ring";
import type { FlashRegion } from "./board";

// Common SPI NOR chips erase a sector in 45 ms, and are allowed 400.
const LONGEST_ERASE_MS = 400;
const MOST_POSTPONEMENTS = 10;

/** The processor's own flash, for boards with no EEPROM. */
export class InternalFlash implements Memory {
  readonly bytes: number;
  readonly sectorBytes: number;
  readonly #region: FlashRegion;
  readonly #timers: Timers;
  readonly #msUntilDeadline: () => number;

  /** An erase stops the processor, so it waits until a deadline that near has passed. */
  constructor(options: { region: FlashRegion; timers: Timers; msUntilDeadline(): number }) {
    this.bytes = options.region.bytes;
    this.sectorBytes = options.region.sectorBytes;
    this.#region = options.region;
    this.#timers = options.timers;
    this.#msUntilDeadline = options.msUntilDeadline;
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    await this.#timers.sleep(0);
    const bytes = new Uint8Array(length);
    if (!this.#region.read(address, bytes)) throw new Error("a flash read failed");
    return bytes;
  }

  async write(address: number, bytes: Uint8Array): Promise<void> {
    await this.#timers.sleep(0);
    if (!this.#region.write(address, bytes)) throw new Error("a flash write failed");
  }

  async erase(address: number): Promise<void> {
    for (let waits = 0; waits < MOST_POSTPONEMENTS && this.#msUntilDeadline() <= LONGEST_ERASE_MS; waits++) {
      await this.#timers.sleep(this.#msUntilDeadline() + 1);
    }
    if (!this.#region.erase(address)) throw new Error("a flash erase failed");
  }
}
