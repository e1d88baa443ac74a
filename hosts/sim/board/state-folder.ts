import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { MemoryCells } from "../chips/memory-cells";
import type { UpdateSlotsModel } from "../chips/update-slots";
import { InputError } from "../errors";
import { readBoundedFile, replaceFile } from "../files";
import { FileImage, saveImage } from "../sd/disk-image";
import { decodeSlots, encodeSlots, LARGEST_SLOTS_FILE } from "../updates/slots-file";
import type { Hardware } from "./hardware";

/** Fills the board's memories from the folder, and keeps it up to date from then on. */
export function keepStateIn(folder: string, { eeprom, flash, updateSlots, sdCard }: Hardware): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new InputError(`cannot use ${folder} as the state folder: ${(error as Error).message}`);
  }
  mirror(join(folder, "eeprom.bin"), eeprom.cells);
  mirror(join(folder, "flash.bin"), flash.cells);
  mirrorSlots(join(folder, "slots.bin"), updateSlots);
  const cardFile = join(folder, "sd.img");
  try {
    if (!existsSync(cardFile)) saveImage(sdCard.image, cardFile);
    sdCard.insert(new FileImage(cardFile, "r+"));
  } catch (error) {
    throw new InputError(`cannot use ${cardFile} as the SD card: ${(error as Error).message}`);
  }
}

function mirror(file: string, cells: MemoryCells): void {
  if (existsSync(file)) {
    const image = readFileSync(file);
    if (image.length !== cells.bytes.length) {
      throw new InputError(
        `${file} has ${image.length} bytes, not ${cells.bytes.length}; it was left as it is`,
      );
    }
    cells.bytes.set(image);
  }
  cells.onChange = () => replaceFile(file, cells.bytes);
}

function mirrorSlots(file: string, slots: UpdateSlotsModel): void {
  if (existsSync(file)) {
    const contents = decodeSlots(readBoundedFile(file, LARGEST_SLOTS_FILE));
    if (typeof contents === "string") throw new InputError(`${file} ${contents}; it was left as it is`);
    slots.contents = contents;
  }
  // What a slot holds matters only once the boot record names it.
  slots.onRecordChange = () => replaceFile(file, encodeSlots(slots.contents));
}
