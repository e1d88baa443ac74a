import type { I2cChip } from "../buses/i2c-bus";
import type { BoardClock } from "../../clock";
import { Misuse } from "../../errors";
import type { RandomSource } from "../../random";
import type { Observe } from "../../trace";
import { MemoryCells } from "./memory-cells";

const WRITE_CYCLE_US = 5000;

export interface EepromSize {
  readonly bytes: number;
  readonly pageBytes: number;
}

export const SIZE_24LC256: EepromSize = { bytes: 32_768, pageBytes: 64 };

/** Microchip 24LC series (DS20001203). */
export class EepromModel implements I2cChip {
  readonly address = 0x50;
  readonly cells: MemoryCells;
  readonly pageBytes: number;
  /** Write cycles so far, page by page. */
  readonly wear: number[];
  /** With WP high the chip acknowledges a write and stores nothing. */
  isWriteProtected = false;
  /** This many more transfers are not acknowledged. */
  mutedTransfers = 0;
  /** When it was last read or written. */
  usedAtUs = 0;
  readonly #clock: BoardClock;
  readonly #observe: Observe;
  #cycle = { pageStart: 0, endUs: 0 };

  constructor(
    size: EepromSize,
    { clock, random, observe }: { clock: BoardClock; random: RandomSource; observe: Observe },
  ) {
    this.cells = new MemoryCells(size.bytes, random);
    this.pageBytes = size.pageBytes;
    this.wear = new Array<number>(size.bytes / size.pageBytes).fill(0);
    this.#clock = clock;
    this.#observe = observe;
  }

  acknowledges(): boolean {
    if (this.mutedTransfers > 0 && this.mutedTransfers--) return false;
    return this.#clock.nowUs >= this.#cycle.endUs;
  }

  transfer(bytes: Uint8Array, into?: Uint8Array): void {
    this.usedAtUs = this.#clock.nowUs;
    if (bytes.length < 2) throw new Misuse("an EEPROM transfer lacks its two address bytes");
    const address = (bytes[0] << 8) | bytes[1];
    const data = bytes.subarray(2);
    if (address + (into ?? data).length > this.cells.bytes.length) {
      throw new Misuse(`an EEPROM transfer at ${address} runs past the end`);
    }
    if (into && data.length > 0) throw new Misuse("an EEPROM write was not ended by a stop");
    if (into) this.cells.read(address, into);
    else if (data.length > 0) this.#write(address, data);
  }

  /** The chip rewrites a whole page at once, so a cut during the cycle can spoil all of it. */
  losePower(): void {
    if (this.#clock.nowUs < this.#cycle.endUs) this.cells.scramble(this.#cycle.pageStart, this.pageBytes);
    this.#cycle.endUs = 0;
  }

  #write(address: number, data: Uint8Array): void {
    const offset = address % this.pageBytes;
    if (offset + data.length > this.pageBytes)
      throw new Misuse(`an EEPROM write at ${address} would wrap in its page`);
    if (this.isWriteProtected) return;
    this.wear[Math.floor(address / this.pageBytes)]++;
    this.#observe({ event: "eeprom", bytes: data.length });
    const isCut = data.length > (this.cells.faults.powerCut?.afterBytes ?? Infinity);
    this.cells.write(address, data);
    if (!isCut) this.#cycle = { pageStart: address - offset, endUs: this.#clock.nowUs + WRITE_CYCLE_US };
  }
}
