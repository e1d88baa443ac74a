// Cards as they might come out of a drawer.
import { crc32 } from "node:zlib";
import { MemoryImage, SECTOR_BYTES } from "./disk-image";
import { fatFsOn } from "./fatfs";
import { openFile } from "./volume";

const SECTORS_PER_MIB = 2048;
const GPT_SECTORS = 32;
const BASIC_DATA_PARTITION = "a2a0d0ebe5b9334487c068b6b72699c7";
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

/** FAT32 in the one partition of a GUID partition table (UEFI, chapter 5), as a Mac or a Linux desktop may leave it. */
export function gptCard(): MemoryImage {
  const image = blankCard("FAT32");
  const table = Buffer.from(image.read(0));
  const [first, count] = [table.readUInt32LE(454), table.readUInt32LE(458)];
  // The copy of the table needs room behind the volume.
  const card = new MemoryImage(image.sectors + GPT_SECTORS + 1, image);
  const last = card.sectors - 1;
  const entries = Buffer.alloc(GPT_SECTORS * SECTOR_BYTES);
  entries.write(BASIC_DATA_PARTITION, "hex");
  entries.fill(1, 16, 32).writeUInt32LE(first, 32);
  entries.writeUInt32LE(first + count - 1, 40);
  for (const [own, other, entriesAt] of [
    [1, last, 2],
    [last, 1, last - GPT_SECTORS],
  ]) {
    const header = Buffer.alloc(SECTOR_BYTES).fill(2, 56, 72);
    header.write("EFI PART");
    const words = { 8: 0x10000, 12: 92, 24: own, 32: other, 40: 2 + GPT_SECTORS, 48: last - GPT_SECTORS - 1 };
    for (const [offset, word] of Object.entries({
      ...words,
      72: entriesAt,
      80: 128,
      84: 128,
      88: crc32(entries),
    }))
      header.writeUInt32LE(word, Number(offset));
    header.writeUInt32LE(crc32(header.subarray(0, 92)), 16);
    card.write(own, header);
    card.write(entriesAt, entries.subarray(0, SECTOR_BYTES));
  }
  // The old kind of table now claims the whole card, to keep old programs off it.
  table[450] = 0xee;
  table.writeUInt32LE(1, 454);
  table.writeUInt32LE(last, 458);
  card.write(0, table);
  return card;
}

/** Another file takes all but this much of it. */
export function nearlyFullCard(freeMib = 1): MemoryImage {
  const image = blankCard();
  const fatFs = fatFsOn(image);
  fatFs.mount();
  openFile(image, "HOLIDAY.AVI", fatFs.freeSectors() - freeMib * SECTORS_PER_MIB);
  return image;
}
