// Frames on the air at 106 kbit/s (ISO 14443-3 Type A).

const BIT_US = 128 / 13.56;
/** The least time between one frame and the next: 1172/fc. */
export const FRAME_GAP_US = 86;

/** Bits go least significant first, so a short last byte has its low bits in use. */
export interface Frame {
  readonly bytes: Uint8Array;
  readonly bits: number;
}

export function frameOf(bytes: ArrayLike<number>, bits = 8 * bytes.length): Frame {
  return { bytes: Uint8Array.from(bytes), bits };
}

export function bitAt(bytes: Uint8Array, index: number): number {
  return (bytes[index >> 3] >> (index & 7)) & 1;
}

export function frameOfBits(bits: readonly number[]): Frame {
  const bytes = new Uint8Array(Math.ceil(bits.length / 8));
  bits.forEach((bit, index) => (bytes[index >> 3] |= bit << (index & 7)));
  return { bytes, bits: bits.length };
}

export function bitsOf({ bytes, bits }: Frame): number[] {
  return Array.from({ length: bits }, (_, index) => bitAt(bytes, index));
}

/** With a parity bit for each byte, and the start and end of the frame. */
export function airTimeUs({ bits }: Frame): number {
  return Math.round((bits + (bits >> 3) + 2) * BIT_US);
}

export function crcA(bytes: Iterable<number>): [number, number] {
  let crc = 0x6363;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
  }
  return [crc & 0xff, crc >> 8];
}

export function withCrc(bytes: Iterable<number>): Frame {
  return frameOf([...bytes, ...crcA(bytes)]);
}

/** The frame's bytes without their CRC, or undefined if it is wrong. */
export function withoutCrc({ bytes, bits }: Frame): Uint8Array | undefined {
  const [low, high] = crcA(bytes);
  return bits % 8 === 0 && bytes.length > 2 && low === 0 && high === 0 ? bytes.subarray(0, -2) : undefined;
}
