// A tap, as the bodies of one to three sectors. docs/storage.md has the layout.
import type { TapRecord } from "../protocol/orbit/tap-log";
import { bytesOf, bytesOfHex, hexOf, textOf } from "../protocol/text";
import { Seal, type Sector } from "./tap-log-file";

export const MOST_PARTS = 3;

const At = Object.freeze({ flags: 16, contacts: 17, textBytes: 18, dataBytes: 20, epochMs: 22, text: 30 });
const Flag = Object.freeze({ clockSet: 1, contacts: 2, data: 4, md5: 8 });
const MOST_TEXT_BYTES = 96;
const MOST_DATA_BYTES = 1024;
const FIRST_PART_DATA = At.text + MOST_TEXT_BYTES;
const FIRST_PART_ROOM = Seal.crc - FIRST_PART_DATA;
const LATER_PART_ROOM = Seal.crc - Seal.body;

// Kept as text, since converting hex is most of what a tap would cost to replay.
function fieldsOf({ uid, sid, id, mac, md5 = "" }: TapRecord): string {
  return `${uid},${sid},${id},${mac},${md5}`;
}

/** How many sectors the record takes. Throws if the format cannot hold it. */
export function partsOf(record: TapRecord): number {
  const dataBytes = (record.data?.length ?? 0) / 2;
  if (dataBytes > MOST_DATA_BYTES || fieldsOf(record).length > MOST_TEXT_BYTES)
    throw new Error("the tap is too long for the log");
  return 1 + Math.ceil((dataBytes - FIRST_PART_ROOM) / LATER_PART_ROOM);
}

export function packPart(record: TapRecord, part: number, parts: number, sector: Sector): void {
  const { bytes, view } = sector;
  const { data, contacts } = record;
  sector.clear();
  bytes[Seal.part] = part;
  bytes[Seal.parts] = parts;
  if (part > 0) {
    const start = FIRST_PART_ROOM + (part - 1) * LATER_PART_ROOM;
    bytes.set(bytesOfHex(data?.slice(2 * start, 2 * (start + LATER_PART_ROOM)) ?? ""), Seal.body);
    return;
  }
  const text = fieldsOf(record);
  bytes[At.flags] =
    (record.isClockSet ? Flag.clockSet : 0) |
    (contacts === undefined ? 0 : Flag.contacts) |
    (data === undefined ? 0 : Flag.data) |
    (record.md5 === undefined ? 0 : Flag.md5);
  bytes[At.contacts] = contacts ?? 0;
  bytes[At.textBytes] = text.length;
  view.setFloat64(At.epochMs, record.epochMs);
  bytes.set(bytesOf(text), At.text);
  if (data === undefined) return;
  view.setUint16(At.dataBytes, data.length / 2);
  bytes.set(bytesOfHex(data.slice(0, 2 * FIRST_PART_ROOM)), FIRST_PART_DATA);
}

// XS's own decoder is ten times as fast. `perigee log` runs on Node, which lacks it.
function textIn({ bytes }: Sector): string {
  const end = At.text + bytes[At.textBytes];
  return String.fromArrayBuffer?.(bytes.buffer.slice(At.text, end)) ?? textOf(bytes.subarray(At.text, end));
}

/** Reads a record from its sectors, in order. */
export class Unpacker {
  readonly record: { -readonly [Field in keyof TapRecord]: TapRecord[Field] };
  #dataBytesLeft: number;

  constructor(first: Sector) {
    const { bytes, view } = first;
    const flags = bytes[At.flags];
    const fields = textIn(first).split(",");
    this.record = {
      uid: fields[0],
      data: flags & Flag.data ? "" : undefined,
      sid: fields[1],
      id: fields[2],
      mac: fields[3],
      contacts: flags & Flag.contacts ? bytes[At.contacts] : undefined,
      epochMs: view.getFloat64(At.epochMs),
      isClockSet: (flags & Flag.clockSet) !== 0,
      md5: flags & Flag.md5 ? fields[4] : undefined,
    };
    this.#dataBytesLeft = view.getUint16(At.dataBytes);
    if (this.#dataBytesLeft > 0) this.addPart(first, FIRST_PART_DATA);
  }

  addPart({ bytes }: Sector, start: number = Seal.body): void {
    const length = Math.min(this.#dataBytesLeft, Seal.crc - start);
    this.record.data += hexOf(bytes.subarray(start, start + length));
    this.#dataBytesLeft -= length;
  }
}

/** The digest covers the time, and so cannot be kept. */
export function shifted(record: TapRecord, shiftMs: number): TapRecord {
  return { ...record, epochMs: record.epochMs + shiftMs, isClockSet: true, md5: undefined };
}
