// MIFARE Classic's stream cipher, as Garcia and others describe it, and the reader's half of its authentication.
// Frames here have no parity bits, which cost no key stream of their own.
import { seededRandom } from "../../random";
import { bitsOf, type Frame, frameOf, frameOfBits, withCrc } from "./air";
import type { AirWork, Field, Reception } from "./field";

const FEEDBACK_TAPS = [0, 5, 9, 10, 12, 14, 15, 17, 19, 24, 25, 27, 29, 35, 39, 41, 42, 43];

export const AUTHENTICATE = Object.freeze({ A: 0x60, B: 0x61 });
export type KeyType = keyof typeof AUTHENTICATE;

/** One end of an enciphered link. Both ends must pass every frame through it, in order. */
export class Crypto1 {
  /** The 48-bit shift register, oldest bit first. */
  readonly #cells: number[];

  constructor(key: Uint8Array) {
    this.#cells = bitsOf(frameOf(key));
  }

  /** Enciphers or deciphers: the two are the same. */
  crypt(frame: Frame): Frame {
    return frameOfBits(bitsOf(frame).map((bit) => bit ^ this.#shift(() => 0)));
  }

  /** Enciphers a nonce, and stirs it into the register, XORed with `uid` if that is given. */
  encipherNonce(nonce: Uint8Array, uid?: Uint8Array): Uint8Array {
    return this.#absorb(nonce, uid, false);
  }

  /** The other end of `encipherNonce`. */
  decipherNonce(enciphered: Uint8Array, uid?: Uint8Array): Uint8Array {
    return this.#absorb(enciphered, uid, true);
  }

  #absorb(bytes: Uint8Array, uid: Uint8Array | undefined, isEnciphered: boolean): Uint8Array {
    const uidBits = bitsOf(frameOf(uid ?? new Uint8Array(4)));
    const result = bitsOf(frameOf(bytes)).map(
      (bit, index) => bit ^ this.#shift((keyBit) => bit ^ uidBits[index] ^ (isEnciphered ? keyBit : 0)),
    );
    return frameOfBits(result).bytes;
  }

  #shift(input: (keyBit: number) => number): number {
    const cells = this.#cells;
    const keyBit = filter(cells);
    cells.push(FEEDBACK_TAPS.reduce((sum, tap) => sum ^ cells[tap], input(keyBit)));
    cells.shift();
    return keyBit;
  }
}

function filter(x: number[]): number {
  const first = (at: number, [p, q, r, s] = [x[at], x[at + 2], x[at + 4], x[at + 6]]): number =>
    (p | q) ^ (p & s) ^ (r & ((p ^ q) | s));
  const second = (at: number, [p, q, r, s] = [x[at], x[at + 2], x[at + 4], x[at + 6]]): number =>
    ((p & q) | r) ^ ((p ^ q) & (r | s));
  const [a, b, c, d, e] = [first(9), second(17), second(25), first(33), second(41)];
  return (a | ((b | e) & (d ^ e))) ^ ((a ^ (b & d)) & ((c ^ d) | (b & e)));
}

/** The card's nonce generator, `steps` bits later. */
export function successor(nonce: Uint8Array, steps: number): Uint8Array {
  const bits = bitsOf(frameOf(nonce));
  for (let at = 0; at < steps; at++) bits.push(bits[at + 16] ^ bits[at + 18] ^ bits[at + 19] ^ bits[at + 21]);
  return frameOfBits(bits.slice(steps)).bytes;
}

/** What each end sends to show that it holds the key. */
export const readerProof = (cardNonce: Uint8Array): Uint8Array => successor(cardNonce, 64);
export const cardProof = (cardNonce: Uint8Array): Uint8Array => successor(cardNonce, 96);

/** `field.exchange` under a session's cipher, or in the clear without one. A CRC goes inside the cipher. */
export function* exchangeUnder(
  session: Crypto1 | undefined,
  field: Field,
  frame: Frame,
  timeoutUs: number,
): AirWork<Reception | undefined> {
  const reception = yield* field.exchange(session?.crypt(frame) ?? frame, timeoutUs);
  return reception && session ? { ...reception, frame: session.crypt(reception.frame) } : reception;
}

export interface Authentication {
  readonly keyType: KeyType;
  readonly block: number;
  readonly key: Uint8Array;
  /** The last four bytes of the UID. */
  readonly uid: Uint8Array;
  /** For each of the card's two answers. */
  readonly timeoutUs: number;
  /** The session that is in force, if any. The attempt uses it up. */
  readonly session?: Crypto1;
  readonly readerNonce?: Uint8Array;
}

/** The three passes. Returns the new session, or undefined if the card is silent or does not prove the key. */
export function* authenticate(field: Field, attempt: Authentication): AirWork<Crypto1 | undefined> {
  const { keyType, block, key, uid, timeoutUs, session } = attempt;
  const command = withCrc([AUTHENTICATE[keyType], block]);
  const challenge = yield* field.exchange(session?.crypt(command) ?? command, timeoutUs);
  if (challenge?.frame.bits !== 32) return undefined;

  // Inside a session the card's nonce comes enciphered with the new key.
  const cipher = new Crypto1(key);
  let cardNonce = challenge.frame.bytes;
  if (session) cardNonce = cipher.decipherNonce(cardNonce, uid);
  else cipher.encipherNonce(cardNonce, uid);

  const nonce = cipher.encipherNonce(attempt.readerNonce ?? seededRandom(field.answerCount)(4));
  const proof = cipher.crypt(frameOf(readerProof(cardNonce))).bytes;
  const answer = yield* field.exchange(frameOf([...nonce, ...proof]), timeoutUs);
  const isProven = answer && cipher.crypt(answer.frame).bytes.join() === cardProof(cardNonce).join();
  return isProven ? cipher : undefined;
}
