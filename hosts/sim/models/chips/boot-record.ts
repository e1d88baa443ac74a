// One copy of the boot record, after ESP-IDF's otadata: a sequence number, a state, and a CRC-32 of both.
import { crc32 } from "node:zlib";

export const RECORD_BYTES = 12;
const STATES = ["new", "on trial", "valid", "aborted"] as const;

export interface BootRecord {
  readonly sequence: number;
  readonly state: (typeof STATES)[number];
}

export function encodeRecord({ sequence, state }: BootRecord): Buffer {
  const bytes = Buffer.alloc(RECORD_BYTES);
  bytes.writeUInt32BE(sequence, 0);
  bytes.writeUInt32BE(STATES.indexOf(state), 4);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, 8)), 8);
  return bytes;
}

/** Undefined for a copy that is erased or torn. */
export function decodeRecord(bytes: Buffer): BootRecord | undefined {
  const state = STATES.at(bytes.readUInt32BE(4));
  const isWhole = bytes.readUInt32BE(8) === crc32(bytes.subarray(0, 8));
  return state && isWhole ? { sequence: bytes.readUInt32BE(0), state } : undefined;
}
