import { Misuse } from "../../errors";
import type { RandomSource } from "../../random";
import { MemoryCells } from "./memory-cells";

export const SECTOR_BYTES = 4096;
export const SECTOR_ERASE_US = 45_000;
export const PAGE_BYTES = 256;
export const PAGE_PROGRAM_US = 700;

export type Spend = (durationUs: number) => void;

/** One partition of the processor's SPI NOR flash. `spend` stalls the processor while the chip works. */
export class NorFlashModel {
  readonly sectorBytes = SECTOR_BYTES;
  readonly cells: MemoryCells;
  /** Erasures so far, sector by sector. */
  readonly wear: number[];
  eraseUs = SECTOR_ERASE_US;
  #unfinished: { address: number; length: number } | undefined;

  constructor(random: RandomSource, sectors = 8) {
    this.wear = new Array<number>(sectors).fill(0);
    this.cells = new MemoryCells(sectors * this.sectorBytes, random);
  }

  read(address: number, into: Uint8Array): void {
    this.#checkRange(address, into.length);
    this.cells.read(address, into);
  }

  write(address: number, bytes: Uint8Array, spend: Spend): void {
    this.#checkRange(address, bytes.length);
    const isErased = (_: number, index: number): boolean =>
      this.cells.bytes[address + index] === 0xff || this.cells.faults.wornOut(address + index);
    if (!bytes.every(isErased)) throw new Misuse(`flash at ${address} was written without being erased`);
    this.#change(address, bytes, () => spend(Math.ceil(bytes.length / PAGE_BYTES) * PAGE_PROGRAM_US));
  }

  erase(address: number, spend: Spend): void {
    this.#checkRange(address, this.sectorBytes);
    if (address % this.sectorBytes !== 0) throw new Misuse(`${address} is not the start of a flash sector`);
    this.wear[address / this.sectorBytes]++;
    this.#change(address, new Uint8Array(this.sectorBytes).fill(0xff), () => spend(this.eraseUs));
  }

  losePower(): void {
    if (this.#unfinished) this.cells.scramble(this.#unfinished.address, this.#unfinished.length);
    this.#unfinished = undefined;
  }

  #change(address: number, bytes: Uint8Array, takeTime: () => void): void {
    this.#unfinished = { address, length: bytes.length };
    takeTime();
    this.#unfinished = undefined;
    this.cells.write(address, bytes);
  }

  #checkRange(address: number, length: number): void {
    if (address < 0 || address + length > this.cells.bytes.length)
      throw new Misuse(`flash has no address ${address}`);
  }
}
