// Which taps are set aside: a bit for each position, kept apart from the taps so that no tap is ever rewritten.
import { Kind, type LogFile, Seal, Sector } from "./tap-log-file";
import { HEADER_SECTORS } from "./tap-log-header";

const At = Object.freeze({ block: 16, bits: 20 });
const POSITIONS_PER_PAGE = 8 * (Seal.crc - At.bits);

export class Marks {
  /** How much of the file the pages take, with two copies of each. */
  readonly sectors: number;
  /** How many marks are set on taps that the ring still holds. Valid after `recount`. */
  count = 0;
  /** No mark that counts lies before this position. */
  earliest = Infinity;
  readonly #file: LogFile;
  readonly #page = new Sector();
  /** The block whose page is in memory. */
  #block: number | undefined;
  #isBlank = true;

  constructor(file: LogFile) {
    this.#file = file;
    // One page more than the taps can span, so that a page is reused only once all of its taps are gone.
    this.sectors = 2 * (Math.ceil(file.sectors / POSITIONS_PER_PAGE) + 1);
  }

  async has(position: number): Promise<boolean> {
    await this.load(position);
    return (this.#page.bytes[byteOf(position)] & bitOf(position)) !== 0;
  }

  async set(position: number, isSetAside: boolean): Promise<void> {
    if ((await this.has(position)) === isSetAside) return;
    this.#page.bytes[byteOf(position)] ^= bitOf(position);
    this.#isBlank = false;
    await this.#file.writeTwin(this.placeOf(position), this.#page, Kind.marks);
    this.count += isSetAside ? 1 : -1;
    this.earliest = this.count === 0 ? Infinity : Math.min(this.earliest, position);
  }

  /** The first marked position at or after `from`. Reads one page only, and gives the next page's start if it has none. */
  async seek(from: number): Promise<number> {
    await this.load(from);
    const { view } = this.#page;
    const start = pageStartOf(from);
    for (
      let at = wordOf(from), mask = -1 << (from % 32);
      at < Seal.crc && !this.#isBlank;
      at += 4, mask = -1
    ) {
      const word = view.getInt32(at, true) & mask;
      if (word !== 0) return start + 8 * (at - At.bits) + 31 - Math.clz32(word & -word);
    }
    return start + POSITIONS_PER_PAGE;
  }

  /** Counts the marks from position `from` to the end of the page that holds `last`. */
  async recount(from: number, last: number): Promise<void> {
    this.count = 0;
    this.earliest = Infinity;
    for (let position = from; position <= last; position = pageStartOf(position) + POSITIONS_PER_PAGE) {
      await this.load(position);
      const marks = this.#isBlank ? 0 : countFrom(this.#page, position);
      if (marks > 0 && this.count === 0) this.earliest = await this.seek(position);
      this.count += marks;
    }
  }

  /** Stops counting the marks before `position`, because the ring is overwriting their taps. */
  async forgetBefore(position: number): Promise<void> {
    while (this.earliest < position) {
      if (await this.has(this.earliest)) this.count--;
      this.earliest = this.count === 0 ? Infinity : await this.seek(this.earliest + 1);
    }
  }

  private async load(position: number): Promise<void> {
    const page = this.#page;
    const block = Math.floor(position / POSITIONS_PER_PAGE);
    if (block === this.#block) return;
    const isOurs = (copy: Sector): boolean => this.#file.isOurs(copy, Kind.marks);
    const isFound = await this.#file.readTwin(this.placeOf(position), page, isOurs);
    this.#block = block;
    this.#isBlank = !isFound || page.get(At.block) !== block;
    if (!this.#isBlank) return;
    const number = isFound ? page.get(Seal.number) : 0;
    page.clear();
    page.set(Seal.number, number);
    page.set(At.block, block);
  }

  private placeOf(position: number): number {
    return HEADER_SECTORS + ((2 * Math.floor(position / POSITIONS_PER_PAGE)) % this.sectors);
  }
}

// Counts a word's bits in parallel, since opening a log may have to count 100,000 marks.
function countFrom({ view }: Sector, position: number): number {
  let count = 0;
  for (let at = wordOf(position), mask = -1 << (position % 32); at < Seal.crc; at += 4, mask = -1) {
    let word = view.getInt32(at, true) & mask;
    if (word === 0) continue;
    word -= (word >>> 1) & 0x55555555;
    word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
    count += ((word + (word >>> 4)) & 0x0f0f0f0f) % 255;
  }
  return count;
}

function pageStartOf(position: number): number {
  return position - (position % POSITIONS_PER_PAGE);
}

function wordOf(position: number): number {
  return byteOf(position) & ~3;
}

function byteOf(position: number): number {
  return At.bits + ((position % POSITIONS_PER_PAGE) >> 3);
}

function bitOf(position: number): number {
  return 1 << (position % 8);
}
