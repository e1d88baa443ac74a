// Between the FIFO's bytes and frames on the air, as BitFramingReg, CollReg and the two mode registers direct.
import { bitsOf, type Frame, frameOf, frameOfBits, withCrc, withoutCrc } from "../../cards/air";
import type { Reception } from "../../cards/field";
import { Bit, type Complain, ErrorBit, Reg } from "./registers";

const LAST_COLL_POS = 32;

export interface Decoded {
  readonly bytes: Uint8Array;
  readonly rxLastBits: number;
  /** As in ErrorReg. */
  readonly errors: number;
  /** The low six bits of CollReg. */
  readonly collision: number;
}

export function encode(registers: Uint8Array, bytes: number[], complain: Complain): Frame {
  const txLastBits = registers[Reg.BitFraming] & 0x07;
  if (registers[Reg.TxMode] & Bit.CRCEn) {
    if (txLastBits !== 0) complain("was told to add a CRC to a frame that ends inside a byte");
    return withCrc(bytes);
  }
  if (txLastBits === 0) return frameOf(bytes);
  const frame = frameOf(bytes, 8 * (bytes.length - 1) + txLastBits);
  frame.bytes[bytes.length - 1] &= (1 << txLastBits) - 1;
  return frame;
}

export function decode(registers: Uint8Array, { frame, collisionAt }: Reception): Decoded {
  const rxAlign = (registers[Reg.BitFraming] >> 4) & 0x07;
  const bits = bitsOf(frame);
  let errors = 0;
  let collision: number = Bit.CollPosNotValid;
  if (collisionAt !== undefined) {
    errors |= ErrorBit.CollErr;
    if (!(registers[Reg.Coll] & Bit.ValuesAfterColl)) bits.fill(0, collisionAt + 1);
    // The data sheet does not say whether the bits that RxAlign skips are counted. Here they are.
    const position = rxAlign + collisionAt + 1;
    if (position <= LAST_COLL_POS) collision = position % LAST_COLL_POS;
  }
  const aligned = frameOfBits([...new Array<number>(rxAlign).fill(0), ...bits]);
  let bytes = aligned.bytes;
  if (registers[Reg.RxMode] & Bit.CRCEn) {
    const checked = withoutCrc(aligned);
    if (checked) bytes = checked;
    else errors |= ErrorBit.CRCErr;
  }
  return { bytes, rxLastBits: aligned.bits % 8, errors, collision };
}
