import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { FIRMWARE_FOLDER, ROOT } from "../paths";
import { addon, type Image } from "./addon";

const ENTRY = "hosts/sim/guest/boot";

export interface HeapSize {
  readonly chunkBytes: number;
  readonly slots: number;
  readonly stackSlots: number;
}

export interface Firmware {
  readonly image: Image;
  readonly heap: HeapSize;
}

interface Manifest {
  creation: { chunk: { initial: number }; heap: { initial: number }; stack: number };
}

/**
 * Preloads the compiled firmware, and throws if the SDK's linker would warn about it.
 * `replacements` maps module names, such as "drivers/relay", to JavaScript that stands in for them.
 */
export function preloadFirmware(replacements: Readonly<Record<string, string>> = {}): Firmware {
  const image = addon().preload(
    ENTRY,
    (specifier, importer) =>
      specifier.startsWith(".") ? posix.join(posix.dirname(importer), specifier) : specifier,
    (name) => replacements[name] ?? readFileSync(join(FIRMWARE_FOLDER, `${name}.js`), "utf8"),
  );
  // The heap is the one that the device gets.
  const { creation } = JSON.parse(readFileSync(join(ROOT, "manifest.json"), "utf8")) as Manifest;
  return {
    image,
    heap: { chunkBytes: creation.chunk.initial, slots: creation.heap.initial, stackSlots: creation.stack },
  };
}

let standard: Firmware | undefined;

export function standardFirmware(): Firmware {
  return (standard ??= preloadFirmware());
}
