// Which taps were set aside: a bit for each position, kept apart from the taps so that no tap is ever rewritten.
import { Kind, type LogFile, Seal, type Sector } from "./tap-log-file";
import { HEADER_SECTORS } from "./tap-log-header";

const At = Object.freeze({ block: 16, bits: 20 });
const POSITIONS_PER_PAGE = 8 * (Seal.crc - At.bits);

export class Marks {
  /** What the pages take of the file, with two copies of each. */
  readonly sectors: number;
  readonly #file: LogFile;
  readonly #page: Sector;

  /** `scratch` is free for other uses between calls. */
  constructor(file: LogFile, scratch: Sector) {
    this.#file = file;
    this.#page = scratch;
    // One page more than the taps can span, so that a page is reused only once all of its taps are gone.
    this.sectors = 2 * (Math.ceil(file.sectors / POSITIONS_PER_PAGE) + 1);
  }

  async has(position: number): Promise<boolean> {
    const page = this.#page;
    const block = Math.floor(position / POSITIONS_PER_PAGE);
    const isOurs = (copy: Sector): boolean => this.#file.isOurs(copy, Kind.marks);
    const isFound = await this.#file.readTwin(this.placeOf(position), page, isOurs);
    if (!isFound || page.get(At.block) !== block) {
      const number = isFound ? page.get(Seal.number) : 0;
      page.clear();
      page.set(Seal.number, number);
      page.set(At.block, block);
    }
    return (page.bytes[byteOf(position)] & bitOf(position)) !== 0;
  }

  async set(position: number, isSetAside: boolean): Promise<void> {
    if ((await this.has(position)) === isSetAside) return;
    this.#page.bytes[byteOf(position)] ^= bitOf(position);
    await this.#file.writeTwin(this.placeOf(position), this.#page, Kind.marks);
  }

  private placeOf(position: number): number {
    return HEADER_SECTORS + ((2 * Math.floor(position / POSITIONS_PER_PAGE)) % this.sectors);
  }
}

function byteOf(position: number): number {
  return At.bits + ((position % POSITIONS_PER_PAGE) >> 3);
}

function bitOf(position: number): number {
  return 1 << (position % 8);
}
