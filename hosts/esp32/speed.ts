// Times a fixed piece of script, so that a real board can correct the virtual board's cost of a bytecode.

/** As the virtual board counts them. A test fails if the sample changes and this does not. */
const SAMPLE_BYTECODES = 7115;
const ROUNDS = 12;
const WARM_RUNS = 4;

/** The kinds of work that a tap is made of: private fields, byte arrays, closures, hex and parsing. */
class Sample {
  readonly #frame = new Uint8Array(8);
  readonly #fields = new Map<string, number>();

  run(): void {
    for (let round = 0; round < ROUNDS; round++) this.parse(`UID=${this.hexOf(round)}\nGRNT=${round}`);
  }

  private hexOf(round: number): string {
    let hex = "";
    this.#frame.set([round, 0x5a, round << 3, 0xc3], 2);
    for (const byte of this.#frame.subarray(2, 6)) hex += byte.toString(16).padStart(2, "0");
    return hex.toUpperCase();
  }

  private parse(text: string): void {
    text.split("\n").forEach((line) => {
      const at = line.indexOf("=");
      this.#fields.set(line.slice(0, at), parseInt(line.slice(at + 1), 16));
    });
  }
}

/** The first run has to fetch its code from the flash, as a tap does. The later ones find it in the cache. */
export function measureSpeed(microseconds: () => number): string {
  const sample = new Sample();
  const costOver = (runs: number): string => {
    const startUs = microseconds();
    for (let run = 0; run < runs; run++) sample.run();
    return ((microseconds() - startUs) / (runs * SAMPLE_BYTECODES)).toFixed(2);
  };
  return `a bytecode takes ${costOver(1)} us on a first run, and ${costOver(WARM_RUNS)} us from the cache`;
}
