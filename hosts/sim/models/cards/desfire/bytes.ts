export const NOTHING: Buffer = Buffer.alloc(0);

export const join = (...parts: Uint8Array[]): Buffer => Buffer.concat(parts);

export const roundUp = (length: number, unit: number): number => Math.ceil(length / unit) * unit;

export const padWithZeros = (bytes: Buffer, unit: number): Buffer =>
  Buffer.concat([bytes], roundUp(bytes.length, unit));

export const xor = (bytes: Buffer, mask: Buffer): Buffer =>
  Buffer.from(bytes.map((byte, index) => byte ^ mask[index]));

/** A negative number comes out in two's complement. */
export function littleEndian(value: number, length: 2 | 3 | 4): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value | 0);
  return bytes.subarray(0, length);
}
