import { type DiskImage, MemoryImage } from "./disk-image";

// As FatFs lengthens a file it goes back and forth between two sectors of each FAT, writing every one three times.
const CACHED_SECTORS = 4;

/** A read, unless it has bytes. */
export interface Transfer {
  readonly sector: number;
  readonly bytes?: Uint8Array;
}

/** Stands in for a card behind a small write-back cache, and lists the transfers that would reach it. */
export class Rehearsal implements DiskImage {
  readonly sectors: number;
  readonly #copy: MemoryImage;
  readonly #transfers: Transfer[] = [];
  /** In the order of their last writes, so that the directory still learns of a file after the FAT does. */
  readonly #unwritten = new Set<number>();

  /** `image` is left as it is. */
  constructor(image: DiskImage) {
    this.sectors = image.sectors;
    this.#copy = MemoryImage.over(image);
  }

  read(sector: number): Uint8Array {
    if (!this.#unwritten.has(sector)) this.#transfers.push({ sector });
    return this.#copy.read(sector);
  }

  write(sector: number, bytes: Uint8Array): void {
    this.#copy.write(sector, bytes);
    this.#unwritten.delete(sector);
    this.#unwritten.add(sector);
    this.#flushDownTo(CACHED_SECTORS);
  }

  finish(): Transfer[] {
    this.#flushDownTo(0);
    return this.#transfers;
  }

  #flushDownTo(count: number): void {
    for (const sector of this.#unwritten) {
      if (this.#unwritten.size <= count) return;
      this.#unwritten.delete(sector);
      this.#transfers.push({ sector, bytes: this.#copy.read(sector) });
    }
  }
}
