// The PN532's frames on SPI (UM0701-02, sections 6.2.1 and 6.2.5).
import type { SpiDevice } from "../board";

const Operation = Object.freeze({ dataWrite: 0x01, statusRead: 0x02, dataRead: 0x03 });
const TO_CHIP = 0xd4;
const FROM_CHIP = 0xd5;
const LONGEST_NORMAL_BODY = 255;
const LONGEST_BODY = 265;

/** Zeros, in a buffer of whole words for `sumOf`. */
function frameOf(length: number): Uint8Array {
  return new Uint8Array(new ArrayBuffer((length + 3) & ~3), 0, length);
}

/** Modulo 256. Four bytes at a time, in two halves of a word, which no frame is long enough to overflow. */
function sumOf(frame: Uint8Array): number {
  const words = new Int32Array(frame.buffer);
  let halves = 0;
  for (let index = words.length; index > 0;) {
    const word = words[--index];
    halves += (word & 0xff00ff) + ((word >> 8) & 0xff00ff);
  }
  return (halves + (halves >>> 16)) & 0xff;
}

export function writeCommand(spi: SpiDevice, code: number, parameters: ArrayLike<number>): void {
  const length = 2 + parameters.length;
  if (length > LONGEST_BODY) throw new RangeError(`a PN532 command of ${length} bytes is too long`);
  const bodyStart = length <= LONGEST_NORMAL_BODY ? 6 : 9;
  const frame = frameOf(bodyStart + length + 2);
  const view = new DataView(frame.buffer);
  view.setInt32(0, (Operation.dataWrite << 24) | 0xff);
  if (bodyStart === 6) view.setUint16(4, (length << 8) | (-length & 0xff));
  else frame.set([0xff, 0xff, length >> 8, length, -(length >> 8) - length], 4);
  view.setUint16(bodyStart, (TO_CHIP << 8) | code);
  frame.set(parameters, bodyStart + 2);
  // What stands before the body sums to zero, but for an extended frame's two bytes of FF.
  frame[bodyStart + length] = (bodyStart === 6 ? 0 : 2 * 0xff) - sumOf(frame);
  spi.transfer(frame);
}

export function isReady(spi: SpiDevice): boolean {
  const status = Uint8Array.of(Operation.statusRead, 0);
  spi.transfer(status);
  return (status[1] & 1) === 1;
}

export function readAck(spi: SpiDevice): boolean {
  const frame = Uint8Array.of(Operation.dataRead, 0, 0, 0, 0, 0, 0);
  spi.transfer(frame);
  return (frame[1] | frame[2] | frame[4] | frame[6]) === 0x00 && (frame[3] & frame[5]) === 0xff;
}

/** The bytes after the response code, or undefined if the frame is damaged or answers something else. */
export function readReply(spi: SpiDevice, code: number): Uint8Array | undefined {
  const length = readBodyLength(spi);
  const body = frameOf(length + 2);
  spi.transfer(body);
  // The postamble is not part of the checksum.
  const isIntact = length >= 2 && sumOf(body) === body[length + 1];
  return isIntact && body[0] === FROM_CHIP && body[1] === code + 1 ? body.subarray(2, length) : undefined;
}

/** Leaves the chip selected. Zero if the header is damaged. */
function readBodyLength(spi: SpiDevice): number {
  const head = Uint8Array.of(Operation.dataRead, 0, 0, 0, 0, 0);
  spi.transfer(head, true);
  if ((head[1] | head[2]) !== 0x00 || head[3] !== 0xff) return 0;
  if ((head[4] & head[5]) !== 0xff) return ((head[4] + head[5]) & 0xff) === 0 ? head[4] : 0;

  const extended = frameOf(3);
  spi.transfer(extended, true);
  const length = (extended[0] << 8) | extended[1];
  return sumOf(extended) === 0 && length <= LONGEST_BODY ? length : 0;
}
