// Where things are in one bank of the allow-list, and its header and journal. docs/storage.md has the layout.
import type { FlashRegion } from "./devices";
import { countWritten, erase, FlashRecord, isBlankAt, write } from "./flash-access";

export const SLOT_BYTES = 24;
export const SALT_BYTES = 16;
const MAGIC = 0x5047414c;
const FORMAT_VERSION = 1;
const At = Object.freeze({
  magic: 0,
  format: 4,
  generation: 8,
  owner: 12,
  salt: 16,
  retired: 44,
  journal: 48,
});
const HEADER_BYTES = 36;
const MARK_BYTES = 4;
// An edit's journal entry is a mark that says it has begun, followed by the record that commits it.
const COMMIT_BYTES = 12;
const EDIT_BYTES = MARK_BYTES + COMMIT_BYTES;
// A slot has 15 bits for its edit's number, and must never begin with all ones.
const MOST_EDITS = 0x7fff;

export interface Header {
  /** If neither bank is retired, the one with the higher generation counts. */
  readonly generation: number;
  /** Tells which signing key the list was written under. */
  readonly owner: number;
  readonly salt: Uint8Array;
}

export interface Commit {
  readonly version: number;
  readonly usedSlots: number;
}

/** Nothing in a bank is written twice between erasures. Edit 0 is the whole list, and each later one a set of changes. */
export class Bank {
  readonly region: FlashRegion;
  readonly start: number;
  readonly end: number;
  /** A power of two. */
  readonly slots: number;
  readonly firstSlot: number;
  readonly mostEdits: number;

  constructor(region: FlashRegion, start: number, bytes: number) {
    this.region = region;
    this.start = start;
    this.end = start + bytes;
    this.slots = 2 ** (31 - Math.clz32((bytes - region.sectorBytes) / SLOT_BYTES));
    this.firstSlot = this.end - this.slots * SLOT_BYTES;
    this.mostEdits = Math.min(Math.floor((this.firstSlot - start - At.journal) / EDIT_BYTES), MOST_EDITS);
  }

  /** Undefined unless the bank holds a list that has not been retired. */
  readHeader(): Header | undefined {
    const record = new FlashRecord(HEADER_BYTES).read(this.region, this.start);
    const { view, bytes } = record;
    const isOurs =
      view.getUint32(At.magic) === MAGIC && bytes[At.format] === FORMAT_VERSION && record.isIntact;
    if (!isOurs || !isBlankAt(this.region, this.start + At.retired, MARK_BYTES)) return undefined;
    const salt = bytes.slice(At.salt, At.salt + SALT_BYTES);
    return { generation: view.getUint32(At.generation), owner: view.getInt32(At.owner), salt };
  }

  writeHeader({ generation, owner, salt }: Header): void {
    const record = new FlashRecord(HEADER_BYTES);
    record.view.setUint32(At.magic, MAGIC);
    record.bytes[At.format] = FORMAT_VERSION;
    record.view.setUint32(At.generation, generation);
    record.view.setInt32(At.owner, owner);
    record.bytes.set(salt, At.salt);
    record.write(this.region, this.start);
  }

  retire(): void {
    if (this.readHeader()) write(this.region, this.start + At.retired, new Uint8Array(MARK_BYTES));
  }

  /** Erases only the header's sector: without the salt in it, no slot can be matched to a card. */
  wipe(): void {
    if (!isBlankAt(this.region, this.start, HEADER_BYTES)) erase(this.region, this.start);
  }

  /** How many edits have begun, whether or not they were committed. */
  countEdits(): number {
    return countWritten(this.region, this.editAddress(0), EDIT_BYTES, this.mostEdits);
  }

  /** Uses up the edit's number, so that a later commit cannot bring the slots of an interrupted edit into force. */
  beginEdit(edit: number): void {
    write(this.region, this.editAddress(edit), new Uint8Array(MARK_BYTES));
  }

  readCommit(edit: number): Commit | undefined {
    if (edit >= this.mostEdits) return undefined;
    const record = new FlashRecord(COMMIT_BYTES).read(this.region, this.editAddress(edit) + MARK_BYTES);
    if (record.isBlank || !record.isIntact) return undefined;
    return { version: record.view.getUint32(0), usedSlots: record.view.getUint32(4) };
  }

  writeCommit(edit: number, { version, usedSlots }: Commit): void {
    const record = new FlashRecord(COMMIT_BYTES);
    record.view.setUint32(0, version);
    record.view.setUint32(4, usedSlots);
    record.write(this.region, this.editAddress(edit) + MARK_BYTES);
  }

  private editAddress(edit: number): number {
    return this.start + At.journal + edit * EDIT_BYTES;
  }
}
