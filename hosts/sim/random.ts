import { createCipheriv, createHash } from "node:crypto";

export type RandomSource = (length: number) => Uint8Array;

/** The same seed gives the same bytes, so that runs can be repeated. */
export function seededRandom(seed: string | number): RandomSource {
  const digest = createHash("sha256").update(String(seed)).digest();
  const stream = createCipheriv("aes-128-ctr", digest.subarray(0, 16), digest.subarray(16));
  return (length) => stream.update(new Uint8Array(length));
}

/** From zero up to, but not including, one. */
export function drawFraction(random: RandomSource): number {
  return Buffer.from(random(4)).readUInt32BE() / 2 ** 32;
}
