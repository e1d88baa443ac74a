// The log's file, as sectors that each carry their own checksum. docs/storage.md has the layout.
import type { SdCard, SdFailure } from "./devices";

export const SECTOR_BYTES = 512;
export const FORMAT_VERSION = 1;
export const Kind = Object.freeze({ header: 1, marks: 2, tap: 3 });
/** The offsets of the fields that every sector has. */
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
const READ_RETRIES = 3;

export type LogFault = SdFailure | "not a log" | "later format" | "wrong size" | "senseless header";

/** The card or its file cannot be used. */
export class LogError extends Error {
  readonly fault: LogFault;

  constructor(fault: LogFault) {
    super(fault);
    this.fault = fault;
  }
}

export type SectorDevice = Pick<SdCard, "sectors" | "read" | "write" | "crc32">;

export class Sector {
  readonly bytes = new Uint8Array(SECTOR_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  readonly checkedBytes = this.bytes.subarray(0, Seal.crc);

  get(offset: number): number {
    return this.view.getUint32(offset);
  }

  set(offset: number, value: number): void {
    this.view.setUint32(offset, value);
  }

  add(offset: number, amount: number): void {
    const { view } = this;
    view.setUint32(offset, view.getUint32(offset) + amount);
  }

  clear(): void {
    this.bytes.fill(0);
  }
}

/** Each transfer rejects with a LogError if the card fails. One may be under way at a time. */
export class LogFile {
  readonly sectors: number;
  /** Tells this log's sectors from those that an earlier one left in the same clusters. */
  logId = 0;
  readonly #device: SectorDevice;

  constructor(device: SectorDevice) {
    this.#device = device;
    this.sectors = device.sectors();
  }

  // Transfers use callbacks inside, since every async function that waits costs the heap about 1 KB.

  /** If the card cannot read this sector but can read others, the sector comes back as damaged and not as a failure. */
  read(index: number, into: Sector): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#device.read(index, into.bytes, (failure) => {
        if (failure === "read failed") resolve(this.readAgain(index, into));
        else if (failure) reject(new LogError(failure));
        else resolve();
      }),
    );
  }

  write(index: number, sector: Sector, kind: number, number: number): Promise<void> {
    const { view, bytes } = sector;
    view.setUint32(Seal.magic, MAGIC);
    bytes[Seal.version] = FORMAT_VERSION;
    bytes[Seal.kind] = kind;
    view.setUint32(Seal.logId, this.logId);
    view.setUint32(Seal.number, number);
    view.setUint32(Seal.crc, this.checksum(sector));
    return new Promise((resolve, reject) =>
      this.#device.write(index, bytes, (failure) => (failure ? reject(new LogError(failure)) : resolve())),
    );
  }

  checksum(sector: Sector): number {
    return this.#device.crc32(sector.checkedBytes);
  }

  isIntact(sector: Sector): boolean {
    const { view } = sector;
    return view.getUint32(Seal.magic) === MAGIC && view.getUint32(Seal.crc) === this.checksum(sector);
  }

  isOurs(sector: Sector, kind: number): boolean {
    return (
      sector.bytes[Seal.kind] === kind &&
      sector.view.getUint32(Seal.logId) === this.logId &&
      this.isIntact(sector)
    );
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
    const number = sector.view.getUint32(Seal.number) + 1;
    return this.write(first + (number % 2), sector, kind, number);
  }

  private async readAgain(index: number, into: Sector): Promise<void> {
    const attempt = (sector: number): Promise<SdFailure | undefined> =>
      new Promise((resolve) => this.#device.read(sector, into.bytes, resolve));
    let failure: SdFailure | undefined = "read failed";
    for (let left = READ_RETRIES; left > 0 && failure === "read failed"; left--) {
      const otherFailure = await attempt(index === 0 ? 1 : 0);
      if (otherFailure) throw new LogError(otherFailure);
      failure = await attempt(index);
    }
    if (failure === "read failed") {
      into.clear();
      // A sector of zeros would be mistaken for the header of a new file.
      into.set(Seal.magic, MAGIC);
    } else if (failure) throw new LogError(failure);
  }
}
