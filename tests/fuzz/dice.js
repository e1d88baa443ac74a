const { seededRandom } = require("#sim/random");

// Lengths, signs, delimiters and the ends of ranges.
const TELLING_BYTES = [0, 1, 2, 4, 9, 10, 13, 32, 44, 48, 57, 60, 61, 63, 0x7f, 0x80, 0xc0, 0xfe, 0xff];

/** Seeded choices, and small changes to good input. */
class Dice {
  #random;

  constructor(seed) {
    this.seed = seed;
    this.#random = seededRandom(`fuzz ${seed}`);
  }

  below(limit) {
    return limit > 0 ? Buffer.from(this.#random(4)).readUInt32BE() % limit : 0;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  bytes(length) {
    return Buffer.from(this.#random(length));
  }

  /** A copy of the same length with a few of its first bytes changed. */
  scratch(bytes, span = bytes.length) {
    const copy = Buffer.from(bytes);
    for (let left = 1 + this.below(4); left > 0 && copy.length > 0; left--) {
      const at = this.below(Math.min(span, copy.length));
      const run = this.oneIn(6) ? 1 + this.below(8) : 1;
      const near = [copy[at] + 1, copy[at] - 1, copy[at] ^ (1 << this.below(8)), this.below(256)];
      copy.fill(this.pick(this.oneIn(2) ? near : TELLING_BYTES) & 0xff, at, Math.min(at + run, copy.length));
    }
    return copy;
  }

  /** A copy that may also have a piece cut out, repeated or added. */
  mutate(bytes, longest = 1400) {
    const copy = this.oneIn(4) ? Buffer.from(bytes) : this.scratch(bytes);
    const from = this.below(copy.length + 1);
    const to = from + this.below(copy.length - from + 1);
    const [head, middle, tail] = [copy.subarray(0, from), copy.subarray(from, to), copy.subarray(to)];
    const pieces = this.pick([
      [copy],
      [copy],
      [head],
      [head, tail],
      [head, this.bytes(1 + this.below(40)), middle, tail],
      [head, ...Array(2 + this.below(this.pick([2, 200]))).fill(middle.subarray(0, 200)), tail],
    ]);
    return Buffer.concat(pieces).subarray(0, longest);
  }

  mutateText(text, longest) {
    return this.mutate(Buffer.from(text, "latin1"), longest).toString("latin1");
  }
}

module.exports = { Dice };
