export interface RandomSource {
  fillRandom(bytes: Uint8Array): void;
}

/** From zero up to, but not including, one. */
export function randomFraction(source: RandomSource): number {
  const bytes = new Uint8Array(4);
  source.fillRandom(bytes);
  return new DataView(bytes.buffer).getUint32(0) / 2 ** 32;
}

/** By a random share of at most `mostShare`, so that readers which act together drift apart. */
export function shortenedAtRandom(ms: number, mostShare: number, source: RandomSource): number {
  return Math.round(ms * (1 - mostShare * randomFraction(source)));
}
