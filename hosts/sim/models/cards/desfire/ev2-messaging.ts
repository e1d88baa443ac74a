import { join, littleEndian, NOTHING, padWithZeros, roundUp } from "./bytes";
import { crc32, type Key } from "./ciphers";
import { MAX_FRAME_DATA_BYTES, type Messaging, type Mode, type Payload, type Reply } from "./messaging";
import { demand, Status } from "./status";

const MAC_BYTES = 8;
const BLOCK_BYTES = 16;
const LAST_COUNT = 0xffff;

/** Each direction has its own, in IVs. The session keys are told apart by the same two. */
export const LABELS = Object.freeze({ first: Buffer.of(0xa5, 0x5a), second: Buffer.of(0x5a, 0xa5) });

export interface Ev2Secrets {
  readonly encryptionKey: Key;
  readonly macKey: Key;
  readonly transactionId: Buffer;
}

/** Data that fills its last block gains a whole one. */
const padded = (bytes: Buffer): Buffer => padWithZeros(join(bytes, Buffer.of(0x80)), BLOCK_BYTES);

/** After command 71. A count of commands, plain ones included, goes into every MAC and IV. */
export class Ev2Messaging implements Messaging {
  readonly commandMacBytes = MAC_BYTES;
  #count = 0;
  /** The answer to a plain command has no MAC either. */
  #isCommandPlain = false;

  constructor(private readonly secrets: Ev2Secrets) {}

  sealedLength({ mode, length, secondCrcOf }: Payload): number {
    if (mode === "plain") return length;
    return (mode === "mac" ? length : roundUp(length + (secondCrcOf ? 4 : 0) + 1, BLOCK_BYTES)) + MAC_BYTES;
  }

  admit(head: Buffer, mac: Buffer, mode: Mode): void {
    const payload: Payload = { mode: mode === "plain" ? "plain" : "mac", length: 0 };
    demand(mac.length === this.sealedLength(payload), Status.lengthError);
    this.open(head, mac, payload);
  }

  open(head: Buffer, sealed: Buffer, payload: Payload): Buffer {
    demand(this.#count < LAST_COUNT, Status.authenticationError);
    this.#isCommandPlain = payload.mode === "plain";
    const data = this.#isCommandPlain ? sealed : this.#verified(head, sealed, payload);
    this.#count++;
    return data;
  }

  seal({ data, mode }: Reply): Buffer {
    if (this.#isCommandPlain) return data;
    const body =
      mode === "enciphered"
        ? this.secrets.encryptionKey.encrypt(padded(data), this.#iv(LABELS.second))
        : data;
    return join(body, this.#mac(Status.ok, body));
  }

  nextFrameBytes(remaining: number): number {
    return Math.min(remaining, MAX_FRAME_DATA_BYTES);
  }

  #verified(head: Buffer, sealed: Buffer, { mode, length, secondCrcOf }: Payload): Buffer {
    const body = sealed.subarray(0, -MAC_BYTES);
    const mac = this.#mac(head[0], join(head.subarray(1), body));
    demand(sealed.subarray(-MAC_BYTES).equals(mac), Status.integrityError);
    if (mode === "mac") return body;
    const clear = this.secrets.encryptionKey.decrypt(body, this.#iv(LABELS.first));
    const data = clear.subarray(0, length);
    const crc = secondCrcOf ? crc32(secondCrcOf(data)) : NOTHING;
    demand(clear.equals(padded(join(data, crc))), Status.integrityError);
    return data;
  }

  #mac(code: number, bytes: Buffer): Buffer {
    const { macKey, transactionId } = this.secrets;
    const message = join(Buffer.of(code), littleEndian(this.#count, 2), transactionId, bytes);
    return Buffer.from(macKey.cmac(message, macKey.zeroBlock).filter((_, index) => index % 2 === 1));
  }

  #iv(label: Buffer): Buffer {
    const { encryptionKey, transactionId } = this.secrets;
    return encryptionKey.encrypt(
      padWithZeros(join(label, transactionId, littleEndian(this.#count, 2)), BLOCK_BYTES),
    );
  }
}
