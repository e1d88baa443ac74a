// The bench board's serial line: SLIP frames (RFC 1055) that end in zlib's CRC-32. Numbers are little-endian.
import { crc32 } from "node:zlib";

export const LINK_VERSION = 1;

/** A device's frame is one of these, a count of frames, its clock in µs (4 bytes), and what is listed. */
export const Saying = Object.freeze({
  /** Version, 1 for an RC522, cause of the start, 4 bytes that name this run. Answered with the jumper. */
  hello: 0,
  /** 0 or 1 to write it, 2 to enable it; then its name. */
  pin: 1,
  release: 2,
  /** On, low. */
  buzz: 3,
  /** Port, mode, LSB first, Hz (4). */
  openSpi: 4,
  /** Port, keep selected, bytes. Answered with as many. */
  spi: 5,
  /** Address, how many to read, Hz (4), bytes. */
  i2c: 6,
  /** Answered with the card's sectors (4). */
  sdStart: 7,
  sdCheck: 8,
  /** Sector (4). */
  sdRead: 9,
  /** Sector (4), bytes. */
  sdWrite: 10,
  /** 1 for a diagnostic, 1 for a line's last piece, text. */
  text: 11,
});

/** The virtual board's frame is one of these, and what is listed. */
export const Telling = Object.freeze({
  /** Channel, 1 for yes, bytes. */
  answer: 0,
  /** A bit for each of the inputs and interrupts. */
  levels: 1,
  typing: 2,
  powerCut: 3,
});

/** The first two are also the SPI ports. */
export const Channel = Object.freeze({ nfc: 0, ethernet: 1, i2c: 2, sd: 3, hello: 4 });
export const LARGEST_DATA = 512;

export interface Said {
  readonly kind: number;
  readonly count: number;
  readonly deviceUs: number;
  readonly body: Buffer;
}

const Slip = Object.freeze({ end: 0xc0, escape: 0xdb, escapedEnd: 0xdc, escapedEscape: 0xdd });
const HEADER_BYTES = 6;
const CRC_BYTES = 4;
const LARGEST_FRAME = LARGEST_DATA + 32;

export function encodeFrame(content: ArrayLike<number>): Buffer {
  const frame = Buffer.alloc(content.length + CRC_BYTES);
  frame.set(content);
  frame.writeUInt32LE(crc32(frame.subarray(0, content.length)), content.length);
  const escaped = [...frame].flatMap((byte) =>
    byte === Slip.end
      ? [Slip.escape, Slip.escapedEnd]
      : byte === Slip.escape
        ? [byte, Slip.escapedEscape]
        : byte,
  );
  return Buffer.from([Slip.end, ...escaped, Slip.end]);
}

/** Passes over whatever is no frame, such as the ROM's messages at each reset. */
export class FrameDecoder {
  #bytes: number[] = [];
  #isEscaped = false;

  *add(bytes: Uint8Array): Generator<Said> {
    for (const byte of bytes) {
      if (byte === Slip.end) {
        const said = parse(Buffer.from(this.#bytes));
        this.#bytes = [];
        if (said) yield said;
      } else if (byte !== Slip.escape && this.#bytes.length < LARGEST_FRAME) {
        this.#bytes.push(!this.#isEscaped ? byte : byte === Slip.escapedEnd ? Slip.end : Slip.escape);
      }
      this.#isEscaped = byte === Slip.escape;
    }
  }
}

function parse(frame: Buffer): Said | undefined {
  const end = frame.length - CRC_BYTES;
  if (end < HEADER_BYTES || crc32(frame.subarray(0, end)) !== frame.readUInt32LE(end)) return undefined;
  return {
    kind: frame[0],
    count: frame[1],
    deviceUs: frame.readUInt32LE(2),
    body: frame.subarray(HEADER_BYTES, end),
  };
}
