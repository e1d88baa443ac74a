import type { SdFailure } from "../../../../storage/devices";
import { type DiskImage, SECTOR_BYTES } from "./disk-image";
import { type FatFs, FatFsError, fatFsOn, Mode, Result } from "./fatfs";

/** As `SdCard.open` promises. */
const ZEROED_SECTORS = 2;
const FIRST_PARTITION_START = 454;
const PARTITION_TYPES = [450, 466, 482, 498];
const GPT_PROTECTIVE_TYPE = 0xee;

/**
 * A file's sectors, found once. Going straight to them makes every transfer cost the same wherever it falls, and
 * never touches the FAT or the directory.
 */
export class MappedFile implements DiskImage {
  readonly sectors: number;
  readonly #disk: DiskImage;
  readonly #clusterSectors: number;
  readonly #clusterStarts: number[] = [];

  /** Maps the file that `fatFs` has open for reading. */
  constructor(disk: DiskImage, fatFs: FatFs) {
    this.#disk = disk;
    this.sectors = Math.floor(fatFs.fileBytes / SECTOR_BYTES);
    this.#clusterSectors = fatFs.clusterSectors;
    for (let sector = 0; sector < this.sectors; sector += this.#clusterSectors) {
      fatFs.seek((sector + 1) * SECTOR_BYTES);
      this.#clusterStarts.push(fatFs.clusterStart);
    }
  }

  /** False if the chain of clusters crosses itself, or leaves a card that is smaller than its volume. */
  get isSound(): boolean {
    const starts = this.#clusterStarts;
    const lastStart = this.#disk.sectors - this.#clusterSectors;
    return new Set(starts).size === starts.length && starts.every((start) => start <= lastStart);
  }

  /** The card's sector that holds this one of the file's. */
  locate(sector: number): number {
    return this.#clusterStarts[Math.floor(sector / this.#clusterSectors)] + (sector % this.#clusterSectors);
  }

  read(sector: number): Uint8Array {
    return this.#disk.read(this.locate(sector));
  }

  write(sector: number, bytes: Uint8Array): void {
    this.#disk.write(this.locate(sector), bytes);
  }
}

/** Opens a file in the root folder. One that is absent or empty is created, unless `sectorsIfNew` is zero. */
export function openFile(disk: DiskImage, name: string, sectorsIfNew: number): MappedFile | SdFailure {
  const fatFs = fatFsOn(disk);
  try {
    fatFs.mount();
    if (!hasContents(fatFs, name)) {
      if (sectorsIfNew === 0) return "missing";
      if (!create(fatFs, name, sectorsIfNew)) return "full";
      fatFs.open(name, Mode.read);
    }
    const file = new MappedFile(disk, fatFs);
    return file.isSound ? file : "damaged";
  } catch (error) {
    if (!(error instanceof FatFsError)) throw error;
    if (error.result === Result.noFileSystem) return whyUnmounted(disk);
    return error.result === Result.denied ? "full" : "damaged";
  }
}

function hasContents(fatFs: FatFs, name: string): boolean {
  try {
    fatFs.open(name, Mode.read);
    return fatFs.fileBytes > 0;
  } catch (error) {
    if (error instanceof FatFsError && error.result === Result.noFile) return false;
    throw error;
  }
}

// The directory learns the size last, so a file that has one is wholly allocated and begins with zeros.
function create(fatFs: FatFs, name: string, sectors: number): boolean {
  if (fatFs.freeSectors() < sectors) return false;
  fatFs.open(name, Mode.writeOrCreate);
  fatFs.seek(sectors * SECTOR_BYTES);
  // FAT32's count of free clusters is only a hint. Seeking has then stopped short, and the space is given back.
  const hasRoom = fatFs.fileBytes === sectors * SECTOR_BYTES;
  fatFs.seek(0);
  if (!hasRoom) fatFs.truncate();
  for (let sector = 0; hasRoom && sector < ZEROED_SECTORS; sector++) fatFs.writeZeroSector();
  fatFs.close();
  return hasRoom;
}

// FatFs is built without exFAT and GPT, as ESP-IDF's is, and cannot tell them from noise.
function whyUnmounted(disk: DiskImage): SdFailure {
  const table = Buffer.from(disk.read(0));
  const isTable = table.readUInt16LE(510) === 0xaa55;
  if (isTable && PARTITION_TYPES.some((offset) => table[offset] === GPT_PROTECTIVE_TYPE)) return "gpt";
  return isExFat(disk) ? "exfat" : "unformatted";
}

function isExFat(disk: DiskImage): boolean {
  const partitionStart = Buffer.from(disk.read(0)).readUInt32LE(FIRST_PARTITION_START);
  return [0, partitionStart].some(
    (sector) =>
      sector < disk.sectors && Buffer.from(disk.read(sector)).toString("latin1", 3, 11) === "EXFAT   ",
  );
}
