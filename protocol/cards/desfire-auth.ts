// DESFire's three-pass authentication: legacy (0A), ISO (1A) and AES (AA).
import { CardError } from "./card-error";
import { joinBytes, sameBytes } from "../text";
import { BlockCipher, type KeyKind, sameWords, xorInto } from "./desfire-cipher";
import { type Answer, type DesfireLink, refusal, Status } from "./desfire-link";
import { Ev1Session, LegacySession, type Session } from "./desfire-session";
import type { RunCbc } from "./transceiver";

const Authenticate = Object.freeze({ legacy: 0x0a, iso: 0x1a, aes: 0xaa });

// A session key takes four bytes from each of these places, first in the reader's nonce and then in the card's.
const SESSION_KEY_OFFSETS = Object.freeze({
  des: Object.freeze([0]),
  "2k3des": Object.freeze([0, 4]),
  "3k3des": Object.freeze([0, 6, 12]),
  aes: Object.freeze([0, 12]),
});

export interface DesfireKey {
  readonly number: number;
  readonly kind: KeyKind;
  readonly bytes: Uint8Array;
}

export interface CardCrypto {
  readonly runCbc: RunCbc;
  fillRandom(bytes: Uint8Array): void;
}

export async function authenticate(link: DesfireLink, key: DesfireKey, crypto: CardCrypto): Promise<Session> {
  const what = `authenticate with key ${key.number}`;
  // The card treats a key with equal halves as single DES, also for the session key.
  const kind =
    key.kind === "2k3des" && sameBytes(key.bytes.subarray(0, 8), key.bytes.subarray(8)) ? "des" : key.kind;
  const cipher = new BlockCipher(crypto.runCbc, kind, key.bytes);

  let challenge = await link.sendFrame(kind === "aes" ? Authenticate.aes : Authenticate.iso, [key.number]);
  const isLegacy = challenge.status !== Status.moreFrames && (kind === "des" || kind === "2k3des");
  if (isLegacy) challenge = await link.sendFrame(Authenticate.legacy, [key.number]);
  const readerNonce = new Uint8Array(kind === "aes" || kind === "3k3des" ? 16 : 8);
  const cardNonce = cipher.decrypt(challengeIn(challenge, readerNonce.length, what));

  crypto.fillRandom(readerNonce);
  const nonces = joinBytes(readerNonce, rotated(cardNonce));
  const token = isLegacy
    ? encipherAsLegacy(cipher, nonces)
    : cipher.encrypt(nonces, cipher.lastBlockOf(challenge.data));
  const proof = await link.sendFrame(Status.moreFrames, token);
  if (proof.status !== Status.ok) throw refusal(what, proof.status);
  const isGenuine =
    proof.data.length === readerNonce.length &&
    sameWords(
      cipher.decrypt(proof.data, isLegacy ? undefined : cipher.lastBlockOf(token)),
      rotated(readerNonce),
    );
  if (!isGenuine) throw notGenuine(what);

  const offsets = SESSION_KEY_OFFSETS[kind];
  const sessionKey = new Uint8Array(8 * offsets.length);
  offsets.forEach((offset, index) => {
    sessionKey.set(readerNonce.subarray(offset, offset + 4), 8 * index);
    sessionKey.set(cardNonce.subarray(offset, offset + 4), 8 * index + 4);
  });
  const sessionCipher = new BlockCipher(crypto.runCbc, kind, sessionKey);
  return isLegacy ? new LegacySession(sessionCipher) : new Ev1Session(sessionCipher);
}

/** `what` completes "cannot...". */
export function challengeIn({ status, data }: Answer, nonceBytes: number, what: string): Uint8Array {
  if (status !== Status.moreFrames) throw refusal(what, status);
  if (data.length !== nonceBytes) throw new CardError(`cannot ${what}: the key's type is wrong`, true);
  return data;
}

export function notGenuine(what: string): CardError {
  return new CardError(`cannot ${what}: the card does not prove that it has the key`, true);
}

export function rotated(nonce: Uint8Array): Uint8Array {
  return joinBytes(nonce.subarray(1), nonce.subarray(0, 1));
}

// The first DESFire can only encrypt, so its reader sends by decrypting, and still chains before the cipher.
function encipherAsLegacy(cipher: BlockCipher, nonces: Uint8Array): Uint8Array {
  const first = cipher.decrypt(nonces.subarray(0, 8));
  xorInto(nonces.subarray(8), first);
  return joinBytes(first, cipher.decrypt(nonces.subarray(8)));
}
