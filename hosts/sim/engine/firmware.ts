import { readdirSync, readFileSync } from "node:fs";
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
  return { image: preloadModules((name) => replacements[name] ?? readModule(name)), heap: deviceHeap() };
}

export function preloadModules(sourceOf: (name: string) => string): Image {
  return addon().preload(
    ENTRY,
    (specifier, importer) =>
      specifier.startsWith(".") ? posix.join(posix.dirname(importer), specifier) : specifier,
    sourceOf,
  );
}

export function deviceHeap(): HeapSize {
  const { creation } = JSON.parse(readFileSync(join(ROOT, "manifest.json"), "utf8")) as Manifest;
  return { chunkBytes: creation.chunk.initial, slots: creation.heap.initial, stackSlots: creation.stack };
}

/** The current build's JavaScript, by module name. */
export function compiledModules(): Record<string, string> {
  const names = readdirSync(FIRMWARE_FOLDER, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".js"))
    .map((file) => file.slice(0, -".js".length));
  return Object.fromEntries(names.sort().map((name) => [name, readModule(name)]));
}

function readModule(name: string): string {
  return readFileSync(join(FIRMWARE_FOLDER, `${name}.js`), "utf8");
}

let standard: Firmware | undefined;

export function standardFirmware(): Firmware {
  return (standard ??= preloadFirmware());
}
