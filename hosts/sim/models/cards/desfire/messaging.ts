import { join, NOTHING, padWithZeros, roundUp } from "./bytes";
import { crc16, crc32, type Key } from "./ciphers";
import { demand, Status } from "./status";

export type Mode = "plain" | "mac" | "enciphered";

/** The part of a command that follows its clear header. */
export interface Payload {
  readonly mode: Mode;
  readonly length: number;
  /** ChangeKey alone can carry a second CRC, of the new key. */
  readonly secondCrcOf?: (data: Buffer) => Buffer;
}

export interface Reply {
  readonly data: Buffer;
  readonly mode?: Mode;
  /** The reader gave no length, so the padding has to show where the data ends. */
  readonly isOpenEnded?: boolean;
  /** Lengths of the first frames, where the command fixes them. */
  readonly leadingFrames?: readonly number[];
}

/** One scheme of secure messaging. It sees whole commands and replies, never frames. */
export interface Messaging {
  /** The most that may follow the header of a command without a payload. */
  readonly commandMacBytes: number;
  /** Checks such a command, whose answer will be in this mode. */
  admit(head: Buffer, mac: Buffer, mode: Mode): void;
  /** How many bytes the payload takes on the air. */
  sealedLength(payload: Payload): number;
  /** Checks a command and returns its clear payload. `head` is the command code and header. */
  open(head: Buffer, sealed: Buffer, payload: Payload): Buffer;
  seal(reply: Reply): Buffer;
  /** How much of a sealed reply, of which `remaining` bytes are left, goes in the next frame. */
  nextFrameBytes(remaining: number, mode: Mode): number;
}

export const MAX_FRAME_DATA_BYTES = 59;
const WHOLE_BLOCKS_FRAME_BYTES = 56;
const AES_FRAME_BYTES = 48;

export const unauthenticated: Messaging = {
  commandMacBytes: 0,
  admit: () => undefined,
  sealedLength: ({ length }) => length,
  open: (_head, sealed) => sealed,
  seal: ({ data }) => data,
  nextFrameBytes: (remaining) => Math.min(remaining, MAX_FRAME_DATA_BYTES),
};

function sealedLength(payload: Payload, macBytes: number, crcBytes: number, blockBytes: number): number {
  if (payload.mode === "plain") return payload.length;
  if (payload.mode === "mac") return payload.length + macBytes;
  return roundUp(payload.length + crcBytes * (payload.secondCrcOf ? 2 : 1), blockBytes);
}

/** Returns the data of a deciphered payload, whose CRCs and zero padding must be right. */
function verified(clear: Buffer, payload: Payload, crc: typeof crc16, crcPrefix = NOTHING): Buffer {
  const data = clear.subarray(0, payload.length);
  const secondCrc = payload.secondCrcOf ? crc(payload.secondCrcOf(data)) : NOTHING;
  const expected = Buffer.concat([data, crc(join(crcPrefix, data)), secondCrc], clear.length);
  demand(clear.equals(expected), Status.integrityError);
  return data;
}

function padded(bytes: Buffer, blockBytes: number, isOpenEnded = false): Buffer {
  const isMarked = isOpenEnded && bytes.length % blockBytes !== 0;
  return padWithZeros(isMarked ? join(bytes, Buffer.of(0x80)) : bytes, blockBytes);
}

/** After command 0A. Every message starts from a zero IV, and only the data is protected. */
export class LegacyMessaging implements Messaging {
  readonly commandMacBytes = 0;

  constructor(private readonly key: Key) {}

  admit(): void {
    // A command without data has no protection.
  }

  sealedLength(payload: Payload): number {
    return sealedLength(payload, 4, 2, this.key.blockBytes);
  }

  open(_head: Buffer, sealed: Buffer, payload: Payload): Buffer {
    if (payload.mode === "enciphered") return verified(this.key.recoverLegacy(sealed), payload, crc16);
    const data = sealed.subarray(0, payload.length);
    if (payload.mode === "mac")
      demand(sealed.subarray(payload.length).equals(this.#mac(data)), Status.integrityError);
    return data;
  }

  seal({ data, mode = "plain", isOpenEnded }: Reply): Buffer {
    if (mode === "plain") return data;
    if (mode === "mac") return join(data, this.#mac(data));
    return this.key.encrypt(padded(join(data, crc16(data)), this.key.blockBytes, isOpenEnded));
  }

  nextFrameBytes(remaining: number, mode: Mode): number {
    return Math.min(remaining, mode === "enciphered" ? WHOLE_BLOCKS_FRAME_BYTES : MAX_FRAME_DATA_BYTES);
  }

  #mac(data: Buffer): Buffer {
    return this.key.lastBlockOf(this.key.encrypt(padWithZeros(data, this.key.blockBytes))).subarray(0, 4);
  }
}

/** After 1A or AA. One IV runs through every command and reply, plain ones included. */
export class Ev1Messaging implements Messaging {
  readonly commandMacBytes = 0;
  #iv: Buffer;

  constructor(private readonly key: Key) {
    this.#iv = key.zeroBlock;
  }

  admit(head: Buffer): void {
    this.#advance(head);
  }

  sealedLength(payload: Payload): number {
    return sealedLength(payload, 8, 4, this.key.blockBytes);
  }

  open(head: Buffer, sealed: Buffer, payload: Payload): Buffer {
    if (payload.mode === "enciphered") {
      const clear = this.key.decrypt(sealed, this.#iv);
      this.#iv = this.key.lastBlockOf(sealed);
      return verified(clear, payload, crc32, head);
    }
    const data = sealed.subarray(0, payload.length);
    const mac = this.#advance(join(head, data));
    if (payload.mode === "mac") demand(sealed.subarray(payload.length).equals(mac), Status.integrityError);
    return data;
  }

  seal({ data, mode, isOpenEnded }: Reply): Buffer {
    const covered = join(data, Buffer.of(Status.ok));
    if (mode !== "enciphered") return join(data, this.#advance(covered));
    const clear = padded(join(data, crc32(covered)), this.key.blockBytes, isOpenEnded);
    const sealed = this.key.encrypt(clear, this.#iv);
    this.#iv = this.key.lastBlockOf(sealed);
    return sealed;
  }

  nextFrameBytes(remaining: number): number {
    // With AES the last frame has room for the CMAC after its three blocks.
    if (remaining <= WHOLE_BLOCKS_FRAME_BYTES) return remaining;
    return this.key.type === "aes" ? AES_FRAME_BYTES : WHOLE_BLOCKS_FRAME_BYTES;
  }

  #advance(message: Buffer): Buffer {
    this.#iv = this.key.cmac(message, this.#iv);
    return this.#iv.subarray(0, 8);
  }
}
