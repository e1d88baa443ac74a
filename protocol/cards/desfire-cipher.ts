import type { RunCbc } from "./transceiver";

export type KeyKind = "aes" | "des" | "2k3des" | "3k3des";

/** AES, or any of the DES family as triple DES, in CBC mode. Each call returns new bytes. */
export class BlockCipher {
  readonly blockBytes: number;
  readonly #runCbc: RunCbc;
  readonly #name: "aes" | "3des";
  readonly #key: Uint8Array;

  constructor(runCbc: RunCbc, kind: KeyKind, key: Uint8Array) {
    this.#runCbc = runCbc;
    this.#name = kind === "aes" ? "aes" : "3des";
    this.blockBytes = kind === "aes" ? 16 : 8;
    this.#key = kind === "aes" ? key : new Uint8Array(24);
    if (kind === "aes") return;
    for (let start = 0; start < 24; start += 8)
      this.#key.set(key.subarray(start % key.length, (start % key.length) + 8), start);
  }

  encrypt(bytes: Uint8Array, iv: Uint8Array = new Uint8Array(this.blockBytes)): Uint8Array {
    const result = bytes.slice();
    this.#runCbc(this.#name, "encrypt", this.#key, iv, result);
    return result;
  }

  decrypt(bytes: Uint8Array, iv: Uint8Array = new Uint8Array(this.blockBytes)): Uint8Array {
    const result = bytes.slice();
    this.#runCbc(this.#name, "decrypt", this.#key, iv, result);
    return result;
  }

  lastBlockOf(bytes: Uint8Array): Uint8Array {
    return bytes.subarray(-this.blockBytes);
  }

  /** Filled up with zeros to whole blocks, of which there is at least one. */
  padded(bytes: Uint8Array): Uint8Array {
    const padded = new Uint8Array(Math.max(Math.ceil(bytes.length / this.blockBytes), 1) * this.blockBytes);
    padded.set(bytes);
    return padded;
  }
}

/** In place, four bytes at a time. Both must lie on a four-byte boundary. */
export function xorInto(target: Uint8Array, other: Uint8Array): void {
  const words = new Int32Array(target.buffer, target.byteOffset, target.length >> 2);
  const others = new Int32Array(other.buffer, other.byteOffset, words.length);
  for (let index = words.length - 1; index >= 0; index--) words[index] ^= others[index];
}

/** As sameBytes, in a third of the time. The first must be whole words of four bytes. */
export function sameWords(first: Uint8Array, second: Uint8Array): boolean {
  const { length } = first;
  if (length !== second.length) return false;
  const one = new DataView(first.buffer, first.byteOffset);
  const other = new DataView(second.buffer, second.byteOffset);
  let difference = 0;
  for (let offset = 0; offset < length; offset += 4)
    difference |= one.getInt32(offset) ^ other.getInt32(offset);
  return difference === 0;
}

/** NIST SP 800-38B, except that DESFire starts each from the last one's result instead of zero. */
export class Cmac {
  readonly #cipher: BlockCipher;
  readonly #wholeBlockKey: Uint8Array;
  readonly #paddedBlockKey: Uint8Array;

  constructor(cipher: BlockCipher) {
    this.#cipher = cipher;
    this.#wholeBlockKey = doubled(cipher.encrypt(new Uint8Array(cipher.blockBytes)));
    this.#paddedBlockKey = doubled(this.#wholeBlockKey);
  }

  /** `padded` holds the message and then zeros, and is overwritten. */
  of(message: Uint8Array, iv?: Uint8Array, padded = this.#cipher.padded(message)): Uint8Array {
    const cipher = this.#cipher;
    const isWhole = padded.length === message.length;
    if (!isWhole) padded[message.length] = 0x80;
    xorInto(cipher.lastBlockOf(padded), isWhole ? this.#wholeBlockKey : this.#paddedBlockKey);
    return cipher.lastBlockOf(cipher.encrypt(padded, iv));
  }
}

function doubled(block: Uint8Array): Uint8Array {
  const result = block.slice();
  const view = new DataView(result.buffer);
  let carry = block[0] & 0x80 ? (block.length === 16 ? 0x87 : 0x1b) : 0;
  for (let offset = block.length - 4; offset >= 0; offset -= 4) {
    const word = view.getInt32(offset);
    view.setInt32(offset, (word << 1) ^ carry);
    carry = word >>> 31;
  }
  return result;
}
