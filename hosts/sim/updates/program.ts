// The virtual board's program file: the compiled modules and their heap sizes, as gzipped JSON.
import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { z } from "zod";
import { addon } from "../engine/addon";
import { compiledModules, deviceHeap, type Firmware, preloadModules } from "../engine/firmware";
import { BOARD_NAME } from "../guest/name";

const FORMAT = 1;
const MAX_UNZIPPED_BYTES = 8 * 1024 * 1024;
const VERSION_MODULE = "protocol/version";
const VERSION_CONSTANT = /(?<=export const FIRMWARE_VERSION = ")[^"]*/;

const Bundle = z.object({
  format: z.literal(FORMAT),
  board: z.literal(BOARD_NAME),
  version: z.string(),
  heap: z.object({
    chunkBytes: z.int().min(4096).max(0x400000),
    slots: z.int().min(512).max(0x40000),
    stackSlots: z.int().min(128).max(0x10000),
  }),
  modules: z.record(z.string(), z.string()),
});
export type Bundle = z.infer<typeof Bundle>;

export interface PackOptions {
  /** What the code is to report, in place of the build's own version. */
  version?: string;
  /** JavaScript that stands in for modules, by name. */
  replacements?: Readonly<Record<string, string>>;
}

/** Packs the current build. */
export function packProgram({ version, replacements }: PackOptions = {}): Buffer {
  const modules = { ...compiledModules(), ...replacements };
  const built = VERSION_CONSTANT.exec(modules[VERSION_MODULE])?.[0];
  if (built === undefined) throw new Error(`${VERSION_MODULE} does not spell FIRMWARE_VERSION out`);
  version ??= built;
  modules[VERSION_MODULE] = modules[VERSION_MODULE].replace(VERSION_CONSTANT, version);
  const bundle: Bundle = { format: FORMAT, board: BOARD_NAME, version, heap: deviceHeap(), modules };
  return gzipSync(JSON.stringify(bundle));
}

/** Undefined for anything but a bundle in this format. */
export function unpackProgram(program: Uint8Array): Bundle | undefined {
  try {
    return Bundle.parse(JSON.parse(gunzipSync(program, { maxOutputLength: MAX_UNZIPPED_BYTES }).toString()));
  } catch {
    return undefined;
  }
}

// By digest, since an image is never freed.
const loaded = new Map<string, Firmware | undefined>();

/** Undefined for a program that the virtual board cannot start. */
export function loadProgram(program: Uint8Array): Firmware | undefined {
  const digest = createHash("sha256").update(program).digest("hex");
  if (!loaded.has(digest)) {
    const bundle = unpackProgram(program);
    loaded.set(digest, bundle && preloadBundle(bundle));
  }
  return loaded.get(digest);
}

function preloadBundle({ modules, heap }: Bundle): Firmware | undefined {
  const engine = addon();
  try {
    const image = preloadModules((name) => {
      if (!Object.hasOwn(modules, name)) throw new Error(`the bundle lacks ${name}`);
      return modules[name];
    });
    engine.destroyMachine(engine.createMachine(image, heap.chunkBytes, heap.slots, heap.stackSlots));
    return { image, heap };
  } catch {
    return undefined;
  }
}
