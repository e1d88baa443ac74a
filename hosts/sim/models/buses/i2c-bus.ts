import { Misuse } from "../../errors";
import type { Wire } from "./wire";

const FAST_MODE_HZ = 400_000;

export interface I2cChip {
  readonly address: number;
  acknowledges(): boolean;
  /** With `into`, a repeated start and a read follow; otherwise a stop. */
  transfer(bytes: Uint8Array, into?: Uint8Array): void;
}

export interface I2cTransfer {
  readonly address: number;
  readonly hz: number;
  readonly bytes: Uint8Array;
  readonly into?: Uint8Array;
}

/** The chip, behind wires of which it needs every one to acknowledge. */
export function wiredBy(wires: readonly Wire[], chip: I2cChip): I2cChip {
  return {
    address: chip.address,
    acknowledges: () => !wires.some((wire) => wire.isLoose) && chip.acknowledges(),
    transfer: (bytes, into) => chip.transfer(bytes, into),
  };
}

export class I2cBus {
  readonly #chips: readonly I2cChip[];

  constructor(chips: readonly I2cChip[]) {
    this.#chips = chips;
  }

  /** False if no chip acknowledges. `spend` lets the time on the wire pass. */
  transfer({ address, hz, bytes, into }: I2cTransfer, spend: (durationUs: number) => void): boolean {
    if (hz > FAST_MODE_HZ)
      throw new Misuse(`the I2C bus was clocked at ${hz} Hz; its limit is ${FAST_MODE_HZ}`);
    const byteUs = 9e6 / hz;
    spend(byteUs);
    const chip = this.#chips.find((each) => each.address === address);
    if (!chip?.acknowledges()) return false;
    spend(byteUs * (bytes.length + (into ? 1 + into.length : 0)));
    chip.transfer(bytes, into);
    return true;
  }
}
