import { join, littleEndian } from "./bytes";
import type { Mode } from "./messaging";
import { demand, Status } from "./status";

/** An access right is a key number, or one of these. */
export const FREE = 14;
export const NEVER = 15;

export type Right = "read" | "write" | "readWrite" | "change";

export interface Protection {
  readonly mode: Mode;
  readonly access: Readonly<Record<Right, number>>;
}

export abstract class CardFile<Draft = unknown> {
  /** The change that waits for CommitTransaction. */
  protected draft: Draft | undefined;

  constructor(public protection: Protection) {}

  abstract readonly typeCode: number;
  abstract readonly memoryBytes: number;
  /** The part of GetFileSettings' answer that depends on the type. */
  abstract readonly dimensions: Buffer;
  protected abstract apply(draft: Draft): void;

  get hasDraft(): boolean {
    return this.draft !== undefined;
  }

  commit(): void {
    if (this.draft !== undefined) this.apply(this.draft);
    this.draft = undefined;
  }

  abort(): void {
    this.draft = undefined;
  }
}

/** A standard file, or a backup file, whose writes wait for a commit. */
export class DataFile extends CardFile<Buffer> {
  #content: Buffer | undefined;

  constructor(
    protection: Protection,
    readonly size: number,
    private readonly isBackedUp: boolean,
  ) {
    super(protection);
  }

  get typeCode(): number {
    return this.isBackedUp ? 1 : 0;
  }

  get memoryBytes(): number {
    return this.isBackedUp ? 2 * this.size : this.size;
  }

  get dimensions(): Buffer {
    return littleEndian(this.size, 3);
  }

  /** A length of zero reads to the end. */
  read(offset: number, length: number): Buffer {
    this.demandRoom(offset, length);
    return this.#copy().subarray(offset, length === 0 ? this.size : offset + length);
  }

  demandRoom(offset: number, length: number): void {
    demand(offset < this.size && offset + length <= this.size, Status.boundaryError);
  }

  write(offset: number, data: Buffer): void {
    (this.draft ??= this.#copy()).set(data, offset);
    if (!this.isBackedUp) this.commit();
  }

  protected apply(draft: Buffer): void {
    this.#content = draft;
  }

  // Content is made on first use, so that a size which the card refuses is never allocated.
  #copy(): Buffer {
    return this.#content ? Buffer.from(this.#content) : Buffer.alloc(this.size);
  }
}

export interface ValueRules {
  readonly lowest: number;
  readonly highest: number;
  readonly allowsLimitedCredit: boolean;
  readonly isFreeToRead: boolean;
}

interface Movement {
  readonly credited: number;
  readonly debited: number;
  readonly isRefunded: boolean;
}

export class ValueFile extends CardFile<Movement> {
  readonly typeCode = 2;
  readonly memoryBytes = 32;
  /** What LimitedCredit may give back: the debits of the last transaction that had any. */
  #refundable = 0;

  constructor(
    protection: Protection,
    public value: number,
    readonly rules: ValueRules,
  ) {
    super(protection);
  }

  get dimensions(): Buffer {
    const { lowest, highest, allowsLimitedCredit, isFreeToRead } = this.rules;
    const numbers = [lowest, highest, this.#refundable].map((number) => littleEndian(number, 4));
    return join(...numbers, Buffer.of((allowsLimitedCredit ? 1 : 0) | (isFreeToRead ? 2 : 0)));
  }

  credit(amount: number): void {
    this.#move(amount, 0);
  }

  debit(amount: number): void {
    this.#move(0, amount);
  }

  limitedCredit(amount: number): void {
    demand(this.rules.allowsLimitedCredit && !this.draft?.isRefunded, Status.permissionDenied);
    demand(amount <= this.#refundable, Status.boundaryError);
    this.#move(amount, 0, true);
  }

  protected apply({ credited, debited, isRefunded }: Movement): void {
    this.value += credited - debited;
    if (debited > 0 || isRefunded) this.#refundable = debited;
  }

  #move(credit: number, debit: number, isRefund = false): void {
    demand(credit >= 0 && debit >= 0, Status.parameterError);
    const credited = (this.draft?.credited ?? 0) + credit;
    const debited = (this.draft?.debited ?? 0) + debit;
    const result = this.value + credited - debited;
    demand(result >= this.rules.lowest && result <= this.rules.highest, Status.boundaryError);
    this.draft = { credited, debited, isRefunded: isRefund || (this.draft?.isRefunded ?? false) };
  }
}

export class RecordFile extends CardFile<Buffer | "clear"> {
  /** Oldest first. */
  #records: Buffer[] = [];

  constructor(
    protection: Protection,
    private readonly recordBytes: number,
    private readonly slots: number,
    private readonly isCyclic: boolean,
  ) {
    super(protection);
  }

  get typeCode(): number {
    return this.isCyclic ? 4 : 3;
  }

  get memoryBytes(): number {
    return this.recordBytes * this.slots;
  }

  get dimensions(): Buffer {
    return join(...[this.recordBytes, this.slots, this.#records.length].map((size) => littleEndian(size, 3)));
  }

  /** Skips the newest records and returns the `count` before them, oldest first. Zero means all. */
  read(skipped: number, count: number): Buffer {
    const end = this.#records.length - skipped;
    demand(end > 0 && count <= end, Status.boundaryError);
    return Buffer.concat(this.#records.slice(count === 0 ? 0 : end - count, end));
  }

  demandRoom(offset: number, length: number): void {
    demand(this.draft !== "clear", Status.permissionDenied);
    demand(offset + length <= this.recordBytes && this.#records.length < this.slots, Status.boundaryError);
  }

  /** All the writes of one transaction go to the same new record. */
  write(offset: number, data: Buffer): void {
    const record = this.draft instanceof Buffer ? this.draft : Buffer.alloc(this.recordBytes);
    record.set(data, offset);
    this.draft = record;
  }

  clear(): void {
    this.draft = "clear";
  }

  protected apply(draft: Buffer | "clear"): void {
    if (draft === "clear") this.#records = [];
    else this.#records.push(draft);
    // A cyclic file keeps one slot spare for the record being written.
    if (this.isCyclic && this.#records.length === this.slots) this.#records.shift();
  }
}
