import type { SettingsStorage, StoredSettings } from "../protocol/orbit/devices";
import { bytesOf, textOf } from "../protocol/text";
import { type Memory, RecordRing } from "./record-ring";

const FORMAT_VERSION = 1;

/** Settings as `NAME=value` lines. Names that this firmware does not know are kept for one that does. */
export class SettingsStore implements SettingsStorage {
  readonly #ring: RecordRing;
  #version = FORMAT_VERSION;
  /** A write that failed may have left a good record all the same, which the next must supersede. */
  #isInDoubt = false;
  #stored: StoredSettings = new Map();

  constructor(memory: Memory) {
    this.#ring = new RecordRing(memory);
  }

  // Reading before every write means that settings which a bad read hid at start-up are still not overwritten.
  async update(changes: ReadonlyMap<string, string | undefined>): Promise<StoredSettings> {
    this.adopt(await this.#ring.readIfNewer());
    if (this.#version !== FORMAT_VERSION)
      throw new Error(`they are in format ${this.#version}, from newer firmware`);
    const merged = new Map(this.#stored);
    let hasChanged = this.#isInDoubt;
    for (const [name, value] of changes) {
      hasChanged ||= merged.get(name) !== value;
      if (value === undefined) merged.delete(name);
      else merged.set(name, value);
    }
    this.#isInDoubt = hasChanged;
    if (hasChanged) await this.#ring.write(encode(merged));
    this.#isInDoubt = false;
    return (this.#stored = merged);
  }

  async clear(): Promise<void> {
    this.adopt(await this.#ring.readIfNewer());
    const counters = new Map([...this.#stored].filter(([name]) => name.startsWith("#")));
    const isClear = this.#stored.size === counters.size && this.#version === FORMAT_VERSION;
    if (isClear && (await this.#ring.holdsNothingOlder())) return;
    await this.#ring.replaceAll(encode(counters));
    this.#version = FORMAT_VERSION;
    this.#stored = counters;
  }

  private adopt(payload: Uint8Array | undefined): void {
    if (!payload) return;
    this.#version = payload[0];
    this.#stored = decode(payload);
  }
}

function encode(settings: StoredSettings): Uint8Array {
  let text = String.fromCharCode(FORMAT_VERSION);
  for (const [name, value] of settings) text += `${name}=${value}\n`;
  return bytesOf(text);
}

function decode(payload: Uint8Array): StoredSettings {
  const settings = new Map<string, string>();
  for (const line of textOf(payload.subarray(1)).split("\n")) {
    const equals = line.indexOf("=");
    if (equals > 0) settings.set(line.slice(0, equals), line.slice(equals + 1));
  }
  return settings;
}
