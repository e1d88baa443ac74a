// The packets of RFC 1350, with the block size option of RFC 2347 and 2348.
import { bytesOf, consistsOf, DIGITS, textOf } from "../text";

const Opcode = Object.freeze({ RRQ: 1, DATA: 3, ACK: 4, ERROR: 5, OACK: 6 });
const HEADER_BYTES = 4;
const LONGEST_ERROR_TEXT = 80;
const LONGEST_OPTIONS = 32;
const SMALLEST_BLOCK_BYTES = 8;

export const PLAIN_BLOCK_BYTES = 512;
// RFC 2348's size for Ethernet. The W5500 cannot join fragments, and this leaves room for a tunnel's headers.
const WANTED_BLOCK_BYTES = 1428;

export const TftpError = Object.freeze({
  other: 0,
  notFound: 1,
  accessViolation: 2,
  illegalOperation: 4,
  unknownTransfer: 5,
  badOptions: 8,
});

export type TftpMessage =
  | { kind: "data"; block: number; bytes: Uint8Array }
  | { kind: "error"; code: number; text: string }
  /** There is no size if the options are not an answer to those that were asked for. */
  | { kind: "options"; blockBytes: number | undefined };

export function composeRequest(fileName: string, hasOptions: boolean): Uint8Array {
  const options = hasOptions ? ["blksize", `${WANTED_BLOCK_BYTES}`] : [];
  return compose([0, Opcode.RRQ], [fileName, "octet", ...options]);
}

export function composeAck(block: number): Uint8Array {
  return Uint8Array.of(0, Opcode.ACK, block >> 8, block);
}

export function composeError(code: number, text: string): Uint8Array {
  return compose([0, Opcode.ERROR, 0, code], [printable(bytesOf(text.slice(0, LONGEST_ERROR_TEXT)))]);
}

/** Undefined for anything that a server does not send to a client that reads. */
export function parseTftpMessage(packet: Uint8Array): TftpMessage | undefined {
  if (packet[0] !== 0) return undefined;
  if (packet[1] === Opcode.OACK) return { kind: "options", blockBytes: blockBytesIn(packet.subarray(2)) };
  if (packet.length < HEADER_BYTES) return undefined;
  const number = (packet[2] << 8) | packet[3];
  const bytes = packet.subarray(HEADER_BYTES);
  if (packet[1] === Opcode.DATA) return { kind: "data", block: number, bytes };
  return packet[1] === Opcode.ERROR ? { kind: "error", code: number, text: printable(bytes) } : undefined;
}

function compose(header: number[], strings: string[]): Uint8Array {
  const bytes = [...header];
  for (const text of strings) {
    for (const byte of bytesOf(text)) bytes.push(byte);
    bytes.push(0);
  }
  return Uint8Array.from(bytes);
}

function blockBytesIn(options: Uint8Array): number | undefined {
  if (options.length === 0) return PLAIN_BLOCK_BYTES;
  const nameEnd = options.indexOf(0);
  if (options.length > LONGEST_OPTIONS || options[options.length - 1] !== 0) return undefined;
  const name = printable(options).toLowerCase();
  const value = options.subarray(nameEnd + 1, options.length - 1);
  if (name !== "blksize" || value.includes(0) || !consistsOf(printable(value), DIGITS)) return undefined;
  const size = Number(textOf(value));
  return size >= SMALLEST_BLOCK_BYTES && size <= WANTED_BLOCK_BYTES ? size : undefined;
}

/** The start of a string that ends at a zero, with "?" for whatever is not printable ASCII. */
function printable(bytes: Uint8Array): string {
  const start = bytes.subarray(0, LONGEST_ERROR_TEXT);
  const end = start.indexOf(0);
  const text = end < 0 ? start : start.subarray(0, end);
  return textOf(text.map((byte) => (byte >= 0x20 && byte < 0x7f ? byte : 0x3f)));
}
