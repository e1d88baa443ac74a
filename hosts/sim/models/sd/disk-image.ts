import { closeSync, fstatSync, ftruncateSync, openSync, readSync, renameSync, writeSync } from "node:fs";

export const SECTOR_BYTES = 512;
const ZEROS = new Uint8Array(SECTOR_BYTES);

/** What a card holds. */
export interface DiskImage {
  readonly sectors: number;
  /** The caller must not change the result. */
  read(sector: number): Uint8Array;
  write(sector: number, bytes: Uint8Array): void;
}

/** Keeps only the sectors that were written. The rest show through from `base`, or are zeros. */
export class MemoryImage implements DiskImage {
  readonly sectors: number;
  readonly #base: DiskImage | undefined;
  readonly #written = new Map<number, Uint8Array>();

  constructor(sectors: number, base?: DiskImage) {
    this.sectors = sectors;
    this.#base = base;
  }

  /** A copy that costs nothing. `base` must not change while it is in use. */
  static over(base: DiskImage): MemoryImage {
    return new MemoryImage(base.sectors, base);
  }

  read(sector: number): Uint8Array {
    return this.#written.get(sector) ?? this.#base?.read(sector) ?? ZEROS;
  }

  write(sector: number, bytes: Uint8Array): void {
    this.#written.set(sector, new Uint8Array(bytes));
  }
}

/** A plain image in a file, such as mkfs.fat makes. */
export class FileImage implements DiskImage {
  readonly sectors: number;
  readonly #descriptor: number;

  constructor(path: string, mode: "r" | "r+") {
    this.#descriptor = openSync(path, mode);
    this.sectors = Math.floor(fstatSync(this.#descriptor).size / SECTOR_BYTES);
  }

  read(sector: number): Uint8Array {
    const bytes = new Uint8Array(SECTOR_BYTES);
    readSync(this.#descriptor, bytes, 0, SECTOR_BYTES, sector * SECTOR_BYTES);
    return bytes;
  }

  write(sector: number, bytes: Uint8Array): void {
    writeSync(this.#descriptor, bytes, 0, SECTOR_BYTES, sector * SECTOR_BYTES);
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}

/** Leaves holes for the sectors that were never written. By renaming, so that the file is whole or absent. */
export function saveImage(image: DiskImage, path: string): void {
  const descriptor = openSync(`${path}.new`, "w");
  try {
    ftruncateSync(descriptor, image.sectors * SECTOR_BYTES);
    for (let sector = 0; sector < image.sectors; sector++) {
      const bytes = image.read(sector);
      if (bytes !== ZEROS) writeSync(descriptor, bytes, 0, SECTOR_BYTES, sector * SECTOR_BYTES);
    }
  } finally {
    closeSync(descriptor);
  }
  renameSync(`${path}.new`, path);
}
