import type { SettingsStorage, StoredSettings } from "../protocol/commands/settings";
import { bytesOf, textOf } from "../protocol/text";
import { type Memory, RecordRing } from "./record-ring";

const FORMAT_VERSION = 1;

type Changes = ReadonlyMap<string, string | undefined>;

/** `NAME=value` lines, kept as one string because a Map would take three times the heap. */
class SettingLines implements StoredSettings {
  /** Begins with a line feed, so that every name follows one. */
  readonly #text: string;

  constructor(lines: readonly string[]) {
    this.#text = lines.reduce((text, line) => `${text}${line}\n`, "\n");
  }

  get lines(): string[] {
    return settingLinesIn(this.#text);
  }

  get payload(): Uint8Array {
    return bytesOf(String.fromCharCode(FORMAT_VERSION) + this.#text.slice(1));
  }

  get(name: string): string | undefined {
    const text = this.#text;
    const start = text.lastIndexOf(`\n${name}=`);
    return start < 0 ? undefined : text.slice(start + name.length + 2, text.indexOf("\n", start + 1));
  }

  with(changes: Changes): SettingLines {
    const lines = this.lines.filter((line) => !changes.has(line.slice(0, line.indexOf("="))));
    for (const [name, value] of changes) if (value !== undefined) lines.push(`${name}=${value}`);
    return new SettingLines(lines);
  }
}

function settingLinesIn(text: string): string[] {
  return text.split("\n").filter((line) => line.indexOf("=") > 0);
}

/** Names that this firmware does not know are kept for one that does. */
export class SettingsStore implements SettingsStorage {
  readonly #ring: RecordRing;
  #version = FORMAT_VERSION;
  /** A write that failed may have left a good record all the same, which the next must supersede. */
  #isInDoubt = false;
  #stored = new SettingLines([]);

  constructor(memory: Memory) {
    this.#ring = new RecordRing(memory);
  }

  // Reading before every write means that settings which a bad read hid at start-up are still not overwritten.
  async update(changes: Changes): Promise<StoredSettings> {
    this.adopt(await this.#ring.readIfNewer());
    if (this.#version !== FORMAT_VERSION)
      throw new Error(`they are in format ${this.#version}, from newer firmware`);
    if (!this.#isInDoubt && [...changes].every(([name, value]) => this.#stored.get(name) === value))
      return this.#stored;
    this.#isInDoubt = true;
    // Merged twice, so that no second copy lies in the heap while the write takes its time.
    await this.#ring.write(this.#stored.with(changes).payload);
    this.#isInDoubt = false;
    return (this.#stored = this.#stored.with(changes));
  }

  async clear(): Promise<void> {
    this.adopt(await this.#ring.readIfNewer());
    const { lines } = this.#stored;
    const counters = new SettingLines(lines.filter((line) => line.startsWith("#")));
    const isClear = lines.length === counters.lines.length && this.#version === FORMAT_VERSION;
    if (isClear && (await this.#ring.holdsNothingOlder())) return;
    await this.#ring.replaceAll(counters.payload);
    this.#version = FORMAT_VERSION;
    this.#stored = counters;
  }

  private adopt(payload: Uint8Array | undefined): void {
    if (!payload) return;
    this.#version = payload[0];
    this.#stored = new SettingLines(settingLinesIn(textOf(payload.subarray(1))));
  }
}
