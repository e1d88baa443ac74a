import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { MemoryCells } from "../chips/memory-cells";
import { InputError } from "../errors";
import { FileImage, saveImage } from "../sd/disk-image";
import type { Hardware } from "./hardware";

/** Fills the board's memories from the folder, and keeps it up to date from then on. Each file is a plain image. */
export function keepStateIn(folder: string, { eeprom, flash, sdCard }: Hardware): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new InputError(`cannot use ${folder} as the state folder: ${(error as Error).message}`);
  }
  mirror(join(folder, "eeprom.bin"), eeprom.cells);
  mirror(join(folder, "flash.bin"), flash.cells);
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
  // By renaming, so that a simulator that is killed leaves a whole image.
  cells.onChange = () => {
    writeFileSync(`${file}.new`, cells.bytes);
    renameSync(`${file}.new`, file);
  };
}
