// DESFire's secure messaging before EV2, for commands that go in the clear and answers in any mode.
import { crc32, crcA } from "../crc";
import { joinBytes, sameBytes } from "../text";
import { type BlockCipher, Cmac } from "./desfire-cipher";

export type Mode = "plain" | "mac" | "enciphered";

const STATUS_OK = Object.freeze([0x00]);

export interface Session {
  /** The last answer's MAC is right, but it may have been sent in another mode than it was opened in. */
  readonly isInDoubt?: boolean;
  /** Every command counts, since each moves EV1's IV and EV2's counter. Returns the MAC to send with it, if any. */
  noteCommand(command: Uint8Array, mode: Mode): Uint8Array | undefined;
  /** Called once the command is on its way. */
  prepareForAnswer?(): void;
  /** The data of a successful answer, or undefined if its MAC or CRC is wrong. `length` is 0 if it is not known. */
  open(answer: Uint8Array, mode: Mode, length: number): Uint8Array | undefined;
}

/** After authentication 1A or AA. */
export class Ev1Session implements Session {
  readonly #cipher: BlockCipher;
  #cmac: Cmac | undefined;
  /** It needs no MAC, so it is worked into the IV while the card is busy with it. */
  #command: Uint8Array | undefined;
  #iv: Uint8Array;

  constructor(cipher: BlockCipher) {
    this.#cipher = cipher;
    this.#iv = new Uint8Array(cipher.blockBytes);
  }

  noteCommand(command: Uint8Array): undefined {
    this.prepareForAnswer();
    this.#command = command;
  }

  prepareForAnswer(): void {
    if (this.#command) this.moveIvBy(this.#command);
    this.#command = undefined;
  }

  // A plain answer carries a CMAC too.
  open(answer: Uint8Array, mode: Mode, length: number): Uint8Array | undefined {
    this.prepareForAnswer();
    if (mode !== "enciphered") {
      const data = answer.subarray(0, -8);
      this.moveIvBy(joinBytes(data, STATUS_OK));
      return sameBytes(this.#iv.subarray(0, 8), answer.subarray(-8)) ? data : undefined;
    }
    const iv = this.#iv;
    this.#iv = this.#cipher.lastBlockOf(answer);
    return decipher(this.#cipher, answer, iv, length, 4, (data) => ~crc32(joinBytes(data, STATUS_OK)));
  }

  private moveIvBy(message: Uint8Array): void {
    this.#iv = (this.#cmac ??= new Cmac(this.#cipher)).of(message, this.#iv);
  }
}

/** After authentication 0A. */
export class LegacySession implements Session {
  readonly #cipher: BlockCipher;

  constructor(cipher: BlockCipher) {
    this.#cipher = cipher;
  }

  noteCommand(): undefined {
    // Each message stands alone.
  }

  open(answer: Uint8Array, mode: Mode, length: number): Uint8Array | undefined {
    const cipher = this.#cipher;
    if (mode === "plain") return answer;
    if (mode === "enciphered") return decipher(cipher, answer, undefined, length, 2, crcA);
    const data = answer.subarray(0, -4);
    const mac = cipher.lastBlockOf(cipher.encrypt(cipher.padded(data))).subarray(0, 4);
    return sameBytes(mac, answer.subarray(-4)) ? data : undefined;
  }
}

/** The clear text is the data, its CRC with the low byte first, and padding. */
function decipher(
  cipher: BlockCipher,
  answer: Uint8Array,
  iv: Uint8Array | undefined,
  length: number,
  crcBytes: number,
  crcOf: (data: Uint8Array) => number,
): Uint8Array | undefined {
  if (answer.length === 0 || answer.length % cipher.blockBytes !== 0) return undefined;
  const clear = cipher.decrypt(answer, iv);
  const dataUpTo = (end: number): Uint8Array | undefined => {
    if (end < crcBytes || end > clear.length || clear.length - end > cipher.blockBytes) return undefined;
    const data = clear.subarray(0, end - crcBytes);
    const crc = crcOf(data);
    return clear.subarray(data.length, end).every((byte, index) => byte === ((crc >> (8 * index)) & 0xff))
      ? data
      : undefined;
  };
  if (length > 0) return dataUpTo(length + crcBytes);

  // When the reader gave no length the padding is 80 and then zeros, unless the last block is full without any.
  let used = clear.length;
  while (used > 0 && clear[used - 1] === 0) used--;
  return (clear[used - 1] === 0x80 ? dataUpTo(used - 1) : undefined) ?? dataUpTo(clear.length);
}
