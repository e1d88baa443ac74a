// The log's file, as sectors that each vouch for themselves. docs/storage.md has the layout.
import type { SdCard, SdFailure } from "../drivers/board";
import type { Timers } from "../protocol/runtime";

export const SECTOR_BYTES = 512;
export const FORMAT_VERSION = 1;
export const Kind = Object.freeze({ header: 1, marks: 2, tap: 3 });
/** What every sector has. */
export const Seal = Object.freeze({
  magic: 0,
  version: 4,
  kind: 5,
  part: 6,
  parts: 7,
  logId: 8,
  number: 12,
  body: 16,
  crc: 508,
});

// "PGTL".
const MAGIC = 0x5047544c;
const READ_ATTEMPTS = 3;
// The most that script does between two transfers: packing a sector's worth of card data.
const LONGEST_TURN_MS = 30;

export type LogFault = SdFailure | "not a log" | "later format" | "wrong size";

/** The card or its file cannot be used. */
export class LogError extends Error {
  readonly fault: LogFault;

  constructor(fault: LogFault) {
    super(fault);
    this.fault = fault;
  }
}

export type SectorDevice = Pick<SdCard, "sectors" | "read" | "write" | "crc32">;
export type Pacing = Pick<Timers, "delayBefore" | "sleep">;

export class Sector {
  readonly bytes = new Uint8Array(SECTOR_BYTES);
  readonly view = new DataView(this.bytes.buffer);

  get(offset: number): number {
    return this.view.getUint32(offset);
  }

  set(offset: number, value: number): void {
    this.view.setUint32(offset, value);
  }

  add(offset: number, amount: number): void {
    this.set(offset, this.get(offset) + amount);
  }

  // XS meters `fill` by the byte, but not `set`.
  clear(): void {
    this.bytes.set(new Uint8Array(SECTOR_BYTES));
  }
}

/** Each transfer rejects with a LogError if the card fails. One may be under way at a time. */
export class LogFile {
  readonly sectors: number;
  /** Tells this log's sectors from those that an earlier one left in the same clusters. */
  logId = 0;
  readonly #device: SectorDevice;
  readonly #pacing: Pacing;

  constructor(device: SectorDevice, pacing: Pacing) {
    this.#device = device;
    this.#pacing = pacing;
    this.sectors = device.sectors();
  }

  /** A sector that the card cannot read, although it reads others, comes back as damaged. */
  async read(index: number, into: Sector): Promise<void> {
    for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      let failure = await this.#transfer("read", index, into);
      if (!failure) return;
      if (failure === "read failed") failure = await this.#transfer("read", index === 0 ? 1 : 0, into);
      if (failure) throw new LogError(failure);
    }
    into.clear();
    // Zeros would pass for a new file.
    into.set(Seal.magic, MAGIC);
  }

  async write(index: number, sector: Sector, kind: number, number: number): Promise<void> {
    const { view, bytes } = sector;
    view.setUint32(Seal.magic, MAGIC);
    bytes[Seal.version] = FORMAT_VERSION;
    bytes[Seal.kind] = kind;
    view.setUint32(Seal.logId, this.logId);
    view.setUint32(Seal.number, number);
    view.setUint32(Seal.crc, this.checksum(sector));
    const failure = await this.#transfer("write", index, sector);
    if (failure) throw new LogError(failure);
  }

  checksum(sector: Sector): number {
    return this.#device.crc32(sector.bytes.subarray(0, Seal.crc));
  }

  isIntact(sector: Sector): boolean {
    const { view } = sector;
    return view.getUint32(Seal.magic) === MAGIC && view.getUint32(Seal.crc) === this.checksum(sector);
  }

  isOurs(sector: Sector, kind: number): boolean {
    return sector.bytes[Seal.kind] === kind && sector.get(Seal.logId) === this.logId && this.isIntact(sector);
  }

  /** Reads the later of two copies that are written in turn. False if neither is good. */
  async readTwin(first: number, into: Sector, isGood: (sector: Sector) => boolean): Promise<boolean> {
    await this.read(first, into);
    const firstNumber = isGood(into) ? into.get(Seal.number) : -1;
    await this.read(first + 1, into);
    if (isGood(into) && into.get(Seal.number) > firstNumber) return true;
    if (firstNumber < 0) return false;
    await this.read(first, into);
    if (!isGood(into)) throw new LogError("read failed");
    return true;
  }

  /** Replaces the earlier copy, so that a torn write leaves the later one. */
  writeTwin(first: number, sector: Sector, kind: number): Promise<void> {
    const number = sector.get(Seal.number) + 1;
    return this.write(first + (number % 2), sector, kind, number);
  }

  #transfer(direction: "read" | "write", index: number, sector: Sector): Promise<SdFailure | undefined> {
    return new Promise((resolve) =>
      this.#device[direction](index, sector.bytes, (failure) => {
        if (this.#pacing.delayBefore(LONGEST_TURN_MS) === 0) resolve(failure);
        else void this.#pacing.sleep(0).then(() => resolve(failure));
      }),
    );
  }
}
