// Cards as they might come out of a drawer.
import { MemoryImage, SECTOR_BYTES } from "./disk-image";
import { fatFsOn } from "./fatfs";
import { openFile } from "./volume";

const SECTORS_PER_MIB = 2048;
// The cluster sizes are those that cards of these sizes are sold with.
const FORMATS = {
  FAT16: { sectors: 128 * SECTORS_PER_MIB, clusterBytes: 16384 },
  FAT32: { sectors: 4096 * SECTORS_PER_MIB, clusterBytes: 32768 },
};

const pristine = new Map<string, MemoryImage>();

export function blankCard(type: keyof typeof FORMATS = "FAT16"): MemoryImage {
  let image = pristine.get(type);
  if (!image) {
    image = new MemoryImage(FORMATS[type].sectors);
    fatFsOn(image).format(type, FORMATS[type].clusterBytes);
    pristine.set(type, image);
  }
  return MemoryImage.over(image);
}

export function unformattedCard(): MemoryImage {
  return new MemoryImage(FORMATS.FAT16.sectors);
}

/** A partition table and the marks of exFAT's boot sector, which is as far as a reader of FAT looks. */
export function exFatCard(): MemoryImage {
  const image = unformattedCard();
  const [table, boot] = [Buffer.alloc(SECTOR_BYTES), Buffer.alloc(SECTOR_BYTES)];
  table[450] = 0x07;
  table.writeUInt32LE(SECTORS_PER_MIB, 454);
  table.writeUInt32LE(image.sectors - SECTORS_PER_MIB, 458);
  boot.write("\xeb\x76\x90EXFAT   ", "latin1");
  for (const sector of [table, boot]) sector.writeUInt16LE(0xaa55, 510);
  image.write(0, table);
  image.write(SECTORS_PER_MIB, boot);
  return image;
}

/** Another file takes all but this much of it. */
export function nearlyFullCard(freeMib = 1): MemoryImage {
  const image = blankCard();
  const fatFs = fatFsOn(image);
  fatFs.mount();
  openFile(image, "HOLIDAY.AVI", fatFs.freeSectors() - freeMib * SECTORS_PER_MIB);
  return image;
}
