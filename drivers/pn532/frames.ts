// The PN532's frames on SPI (UM0701-02, sections 6.2.1 and 6.2.5).
import type { SpiDevice } from "../board";

const Operation = Object.freeze({ dataWrite: 0x01, statusRead: 0x02, dataRead: 0x03 });
const TO_CHIP = 0xd4;
const FROM_CHIP = 0xd5;
const LONGEST_NORMAL_BODY = 255;
const LONGEST_BODY = 265;

export class Frames {
  readonly #spi: SpiDevice;
  readonly #sumOf: (bytes: Uint8Array) => number;
  // Making an array takes longer than transferring it, so the short ones are reused.
  readonly #status = new Uint8Array(2);
  readonly #ack = new Uint8Array(7);
  readonly #head = new Uint8Array(6);

  constructor(spi: SpiDevice, sumOf: (bytes: Uint8Array) => number) {
    this.#spi = spi;
    this.#sumOf = sumOf;
  }

  writeCommand(code: number, parameters: ArrayLike<number>): void {
    const length = 2 + parameters.length;
    if (length > LONGEST_BODY) throw new RangeError(`a PN532 command of ${length} bytes is too long`);
    const bodyStart = length <= LONGEST_NORMAL_BODY ? 6 : 9;
    const frame = new Uint8Array(bodyStart + length + 2);
    frame[0] = Operation.dataWrite;
    frame[3] = 0xff;
    frame[4] = length;
    frame[5] = -length;
    if (bodyStart > 6) frame.set([0xff, 0xff, length >> 8, length, -(length >> 8) - length], 4);
    frame[bodyStart] = TO_CHIP;
    frame[bodyStart + 1] = code;
    frame.set(parameters, bodyStart + 2);
    // What stands before the body sums to zero, but for an extended frame's two bytes of FF.
    frame[bodyStart + length] = (bodyStart === 6 ? 0 : 2 * 0xff) - this.#sumOf(frame);
    this.#spi.transfer(frame);
  }

  isReady(): boolean {
    const status = this.#status;
    status[0] = Operation.statusRead;
    this.#spi.transfer(status);
    return (status[1] & 1) === 1;
  }

  readAck(): boolean {
    const frame = this.#ack;
    frame[0] = Operation.dataRead;
    this.#spi.transfer(frame);
    return (frame[1] | frame[2] | frame[4] | frame[6]) === 0x00 && (frame[3] & frame[5]) === 0xff;
  }

  /** The bytes after the response code, or undefined if the frame is damaged or answers something else. */
  readReply(code: number): Uint8Array | undefined {
    const length = this.readBodyLength();
    const body = new Uint8Array(length + 2);
    this.#spi.transfer(body);
    // The postamble is not part of the checksum.
    const isIntact = length >= 2 && this.#sumOf(body) === body[length + 1];
    return isIntact && body[0] === FROM_CHIP && body[1] === code + 1 ? body.subarray(2, length) : undefined;
  }

  /** Leaves the chip selected. Zero if the header is damaged. */
  private readBodyLength(): number {
    const head = this.#head;
    head[0] = Operation.dataRead;
    this.#spi.transfer(head, true);
    if ((head[1] | head[2]) !== 0x00 || head[3] !== 0xff) return 0;
    if ((head[4] & head[5]) !== 0xff) return ((head[4] + head[5]) & 0xff) === 0 ? head[4] : 0;

    const extended = new Uint8Array(3);
    this.#spi.transfer(extended, true);
    const length = (extended[0] << 8) | extended[1];
    return this.#sumOf(extended) === 0 && length <= LONGEST_BODY ? length : 0;
  }
}
