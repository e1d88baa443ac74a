// The taps in one log file. A sector that holds a tap is not written again until the tap has been retired, so a torn
// write can harm only the tap being appended. docs/storage.md has the layout.
import type { TapRecord } from "../protocol/reader/tap-log";
import { Kind, LogError, type LogFile, Seal, Sector } from "./tap-log-file";
import { Field, Header, HEADER_SECTORS } from "./tap-log-header";
import { Marks } from "./tap-log-marks";
import { isDatable, MOST_PARTS, packPart, partsOf, shifted, Unpacker } from "./tap-log-record";

export const LOG_NAME = "PERIGEE.LOG";
/** 50 MiB. */
export const LOG_SECTORS = 102_400;

const FEWEST_SECTORS = 16;
// The header on the card is never further behind than this, so opening has only a few sectors to look through.
const CHECKPOINT_SECTORS = 16;

/** What lies at a position. The next entry is `sectors` further on. */
export type Entry =
  | { readonly kind: "tap"; readonly sectors: number; readonly record: TapRecord }
  /** A remnant is the rest of a tap whose start is lost. */
  | { readonly kind: "damaged" | "remnant"; readonly sectors: number };

/** One call may be under way at a time. After a LogError the ring must be opened anew. */
export class TapRing {
  readonly header = new Header();
  readonly marks: Marks;
  /** In sectors. */
  readonly capacity: number;
  /** Since it was opened. */
  hasAppended = false;
  readonly #file: LogFile;
  readonly #scratch = new Sector();
  // The header has these only as they were last saved.
  #tail = 0;
  #head = 0;
  /** A power cut may have come between marking a tap and retiring it. */
  #mayBeMarked = true;

  constructor(file: LogFile) {
    if (file.sectors < FEWEST_SECTORS) throw new LogError("not a log");
    this.#file = file;
    this.marks = new Marks(file, this.#scratch);
    this.capacity = file.sectors - HEADER_SECTORS - this.marks.sectors;
  }

  get logId(): number {
    return this.#file.logId;
  }

  get tail(): number {
    return this.#tail;
  }

  get head(): number {
    return this.#head;
  }

  /** Writes nothing. False if the file is new. */
  async load(): Promise<boolean> {
    const { header } = this;
    if (!(await header.load(this.#file, this.capacity))) return false;
    this.#tail = header.get(Field.tail);
    this.#head = header.get(Field.head);
    // Looks on past a gap, which may be damage, and not the end.
    for (let position = this.#head; position < this.#head + CHECKPOINT_SECTORS + MOST_PARTS; position++) {
      await this.#file.read(this.placeOf(position), this.#scratch);
      const { bytes } = this.#scratch;
      if (!this.isAt(position) || bytes[Seal.part] !== bytes[Seal.parts] - 1) continue;
      this.#head = position + 1;
      header.add(Field.waiting, 1);
    }
    this.setWaiting(header.get(Field.waiting));
    return true;
  }

  /** Loads the log, or begins one in a new file. */
  async open(fillRandom: (bytes: Uint8Array) => void): Promise<void> {
    const file = this.#file;
    if (!(await this.load())) {
      // Mixing in what a deleted log left here keeps the two apart even if the random bytes repeat.
      await file.read(this.placeOf(0), this.#scratch);
      fillRandom(this.#scratch.bytes.subarray(Seal.magic, Seal.version));
      file.logId = file.checksum(this.#scratch);
      await this.header.create(file);
    }
    if (!this.header.hasTwin) await this.save();
  }

  hasRoomFor(record: TapRecord): boolean {
    return this.#head + partsOf(record) - this.#tail <= this.capacity;
  }

  /** There must be room. */
  async append(record: TapRecord): Promise<void> {
    const { head, header } = this;
    const parts = partsOf(record);
    if (head - header.get(Field.head) >= CHECKPOINT_SECTORS) await this.save();
    for (let part = 0; part < parts; part++) {
      packPart(record, part, parts, this.#scratch);
      await this.#file.write(this.placeOf(head + part), this.#scratch, Kind.tap, head + part);
    }
    this.#head = head + parts;
    this.hasAppended = true;
    header.add(Field.waiting, 1);
  }

  async entryAt(position: number): Promise<Entry> {
    const sector = this.#scratch;
    await this.#file.read(this.placeOf(position), sector);
    const { bytes } = sector;
    const parts = bytes[Seal.parts];
    if (!this.isAt(position) || bytes[Seal.part] >= parts || parts > MOST_PARTS)
      return { kind: "damaged", sectors: 1 };
    if (bytes[Seal.part] > 0) return { kind: "remnant", sectors: 1 };
    const sectors = Math.min(parts, this.#head - position);
    const unpacker = new Unpacker(sector);
    for (let part = 1; part < sectors; part++) {
      await this.#file.read(this.placeOf(position + part), sector);
      if (!this.isAt(position + part)) return { kind: "damaged", sectors };
      // This sector belongs to another tap, which must not be lost with this one.
      if (bytes[Seal.part] !== part) return { kind: "damaged", sectors: part };
      unpacker.addPart(sector);
    }
    const { record } = unpacker;
    const shiftMs = record.isClockSet ? undefined : this.header.shiftAt(position);
    const corrected = shiftMs === undefined ? record : shifted(record, shiftMs);
    if (!unpacker.isWellFormed || !isDatable(corrected)) return { kind: "damaged", sectors };
    return { kind: "tap", sectors, record: corrected };
  }

  /** Moves the tail on to the next tap, past this many entries at most. */
  async skipDamage(most: number): Promise<void> {
    for (let left = most; left > 0 && this.#tail < this.#head; left--) {
      const { kind, sectors } = await this.entryAt(this.#tail);
      if (kind === "tap") break;
      const taps = kind === "damaged" ? 1 : 0;
      this.header.add(Field.damaged, taps);
      this.advance(sectors, taps);
    }
    await this.save();
  }

  /** Deals with the tap at the tail, which takes this many sectors. */
  retire(sectors: number, isSetAside: boolean): Promise<void> {
    // Not async, which would slow every replayed tap for the sake of the few that need a mark.
    if (isSetAside || this.#mayBeMarked) return this.markAndRetire(sectors, isSetAside);
    this.advance(sectors, 1);
    return this.save();
  }

  save(): Promise<void> {
    this.header.set(Field.tail, this.#tail);
    this.header.set(Field.head, this.#head);
    return this.header.save(this.#file);
  }

  private async markAndRetire(sectors: number, isSetAside: boolean): Promise<void> {
    await this.marks.set(this.#tail, isSetAside);
    this.#mayBeMarked = false;
    if (isSetAside) this.header.add(Field.setAside, 1);
    await this.retire(sectors, false);
  }

  private advance(sectors: number, taps: number): void {
    this.#tail += sectors;
    this.setWaiting(this.header.get(Field.waiting) - taps);
  }

  // Damage can hide how many taps it took, so the count is kept to what the sectors allow.
  private setWaiting(taps: number): void {
    this.header.set(Field.waiting, Math.min(Math.max(taps, 1), this.#head - this.#tail));
  }

  private isAt(position: number): boolean {
    return this.#scratch.get(Seal.number) === position && this.#file.isOurs(this.#scratch, Kind.tap);
  }

  private placeOf(position: number): number {
    return this.#file.sectors - this.capacity + (position % this.capacity);
  }
}
