// Signed exchanges. docs/signing.md has the constructions.
import type { RandomSource } from "../random";
import { bytesOfHex, hexOf, textOf, utf8Of } from "../text";

/** The signature is checked in one call, so the block is held whole. */
export const LONGEST_SIGNED_BLOCK = 2048;
export const SIGNATURE_NAME = "SIG=";
export const SIGNATURE_LINE_LENGTH = SIGNATURE_NAME.length + 64;
const RUN_BYTES = 8;
const AES_BLOCK_BYTES = 16;

export interface Crypto extends RandomSource {
  /** Runs a cipher in CBC mode over whole blocks, in place. */
  runCbc(cipher: "aes", direction: "decrypt", key: Uint8Array, iv: Uint8Array, bytes: Uint8Array): void;
  hmacSha256(key: Uint8Array, bytes: Uint8Array): Uint8Array;
  /** Takes the same time wherever the two differ. */
  isSameText(first: string, second: string): boolean;
}

/** One key, for as long as it is in force. */
export class Signer {
  readonly keyText: string;
  readonly key: Uint8Array;
  readonly crypto: Crypto;
  // Random, so that no nonce repeats after a restart, whatever has become of the clock and the storage.
  readonly #run: string;
  #count = 0;

  constructor(keyText: string, crypto: Crypto) {
    this.keyText = keyText;
    this.key = bytesOfHex(keyText);
    this.crypto = crypto;
    const run = new Uint8Array(RUN_BYTES);
    crypto.fillRandom(run);
    this.#run = hexOf(run);
  }

  nextNonce(): string {
    return `${this.#run}.${++this.#count}`;
  }

  /** A UDP-mode message, with a nonce and a signature after it. */
  signMessage(message: string): string {
    const signed = `${message},${this.nextNonce()},`;
    return signed + hexOf(this.crypto.hmacSha256(this.key, utf8Of(`message\n${signed}`)));
  }
}

/** The signatures of one request and its reply. */
export class Seal {
  readonly #signer: Signer;
  #requestSignature = "";

  constructor(signer: Signer) {
    this.#signer = signer;
  }

  sign(query: string): string {
    const signer = this.#signer;
    const signed = `${query}nonce=${signer.nextNonce()}&`;
    this.#requestSignature = hexOf(signer.crypto.hmacSha256(signer.key, utf8Of(`request\n${signed}`)));
    return `${signed}sig=${this.#requestSignature}&`;
  }

  /** Given all that stands between the reply's tags, says why it cannot be trusted, if it cannot. */
  faultIn(block: string): string | undefined {
    const signer = this.#signer;
    const text = block[0] === SIGNATURE_NAME[0] ? block : block.trimStart();
    if (!text.startsWith(SIGNATURE_NAME)) return "the reply is not signed";
    const signed = `reply\n${this.#requestSignature}${text.slice(SIGNATURE_LINE_LENGTH)}`;
    const expected = hexOf(signer.crypto.hmacSha256(signer.key, utf8Of(signed)));
    const given = text.slice(SIGNATURE_NAME.length, SIGNATURE_LINE_LENGTH).toUpperCase();
    return signer.crypto.isSameText(given, expected) ? undefined : "the reply's signature is wrong";
  }

  /** Call it only once the reply's signature holds. Undefined if the padding is wrong. */
  decrypt(envelope: Uint8Array): string | undefined {
    const { key, crypto } = this.#signer;
    const cipherKey = crypto.hmacSha256(key, utf8Of("encrypt\n"));
    const bytes = envelope.slice(AES_BLOCK_BYTES);
    crypto.runCbc("aes", "decrypt", cipherKey, envelope.slice(0, AES_BLOCK_BYTES), bytes);
    const padding = bytes[bytes.length - 1];
    if (padding < 1 || padding > AES_BLOCK_BYTES) return undefined;
    const text = textOf(bytes);
    return text.endsWith(String.fromCharCode(padding).repeat(padding)) ? text.slice(0, -padding) : undefined;
  }
}
