import type { RandomSource } from "../../random";

export interface MemoryFaults {
  /** This many more reads come back as noise. */
  noisyReads: number;
  /** This many more reads come back as all ones. */
  blankReads: number;
  /** Cells at these addresses no longer change. */
  wornOut: (address: number) => boolean;
  /** Once `afterBytes` more bytes are written, the next is torn and `cut` is called. */
  powerCut?: { afterBytes: number; cut(): void };
}

const NONE_WORN = (): boolean => false;

/** Non-volatile cells, and the ways in which an EEPROM's and a flash's both fail. */
export class MemoryCells {
  readonly bytes: Uint8Array;
  readonly faults: MemoryFaults = { noisyReads: 0, blankReads: 0, wornOut: NONE_WORN };
  bytesWritten = 0;
  onChange: ((address: number, length: number) => void) | undefined;
  readonly #random: RandomSource;

  constructor(size: number, random: RandomSource) {
    this.bytes = new Uint8Array(size).fill(0xff);
    this.#random = random;
  }

  read(address: number, into: Uint8Array): void {
    const { faults } = this;
    if (faults.noisyReads > 0 && faults.noisyReads--) into.set(this.#random(into.length));
    else if (faults.blankReads > 0 && faults.blankReads--) into.fill(0xff);
    else into.set(this.bytes.subarray(address, address + into.length));
  }

  write(address: number, bytes: Uint8Array): void {
    const { powerCut } = this.faults;
    const intact = Math.min(bytes.length, powerCut?.afterBytes ?? Infinity);
    this.#store(address, bytes.subarray(0, intact));
    this.bytesWritten += intact;
    if (powerCut) powerCut.afterBytes -= intact;
    if (powerCut && intact < bytes.length) {
      this.faults.powerCut = undefined;
      this.scramble(address + intact, bytes.length - intact);
      powerCut.cut();
    }
  }

  scramble(address: number, length: number): void {
    this.#store(address, this.#random(length));
  }

  #store(address: number, bytes: Uint8Array): void {
    const { wornOut } = this.faults;
    // An allow-list erases half a megabyte, which is slow a byte at a time.
    if (wornOut === NONE_WORN) this.bytes.set(bytes, address);
    else bytes.forEach((byte, index) => wornOut(address + index) || (this.bytes[address + index] = byte));
    this.onChange?.(address, bytes.length);
  }
}
