import type { Timers } from "../protocol/runtime";
import type { Memory } from "../storage/record-ring";
import type { FlashRegion } from "../storage/devices";

// Common SPI NOR chips erase a sector in 45 ms, and are allowed 400.
const LONGEST_ERASE_MS = 400;
const LONGEST_WRITE_MS = 10;
const MOST_POSTPONEMENTS = 10;

/** The processor's own flash, for boards with no EEPROM. */
export class InternalFlash implements Memory {
  readonly bytes: number;
  readonly sectorBytes: number;
  readonly #region: FlashRegion;
  readonly #timers: Timers;

  constructor(region: FlashRegion, timers: Timers) {
    this.bytes = region.bytes;
    this.sectorBytes = region.sectorBytes;
    this.#region = region;
    this.#timers = timers;
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    await this.#timers.sleep(0);
    const bytes = new Uint8Array(length);
    if (!this.#region.read(address, bytes)) throw new Error("a flash read failed");
    return bytes;
  }

  async write(address: number, bytes: Uint8Array): Promise<void> {
    await this.#timers.sleep(0);
    await this.awaitRoomFor(LONGEST_WRITE_MS);
    if (!this.#region.write(address, bytes)) throw new Error("a flash write failed");
  }

  async erase(address: number): Promise<void> {
    await this.awaitRoomFor(LONGEST_ERASE_MS);
    if (!this.#region.erase(address)) throw new Error("a flash erase failed");
  }

  // Writing and erasing stop the processor, so they must not span the end of a grant.
  private async awaitRoomFor(stallMs: number): Promise<void> {
    for (let waits = 0; waits < MOST_POSTPONEMENTS; waits++) {
      const delayMs = this.#timers.delayBefore(stallMs);
      if (delayMs === 0) break;
      await this.#timers.sleep(delayMs);
    }
  }
}
