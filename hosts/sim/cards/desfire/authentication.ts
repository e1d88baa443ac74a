import type { RandomSource } from "../../random";
import { join } from "./bytes";
import { Key, KEY_TYPES, type KeyType } from "./ciphers";
import { Ev1Messaging, LegacyMessaging, type Messaging } from "./messaging";
import { demand, Status } from "./status";

/** The card's half of a three-pass authentication. */
export interface Handshake {
  readonly challenge: Buffer;
  /** Checks the reader's token, and proves in turn that the card knows the key. */
  conclude(token: Buffer): { proof: Buffer; messaging: Messaging };
}

export interface Authentication {
  readonly isNewInEv1: boolean;
  readonly keyTypes: readonly KeyType[];
  begin(key: Key, random: RandomSource): Handshake;
}

/** The session key is four bytes of each nonce in turn, from each of these offsets. */
const SESSION_KEY_OFFSETS = Object.freeze({
  des: [0, 0],
  "2k3des": [0, 4],
  "3k3des": [0, 6, 12],
  aes: [0, 12],
});

function sessionKey(key: Key, readerNonce: Buffer, cardNonce: Buffer): Key {
  const parts = SESSION_KEY_OFFSETS[key.isSingleDes ? "des" : key.type].flatMap((at) =>
    [readerNonce, cardNonce].map((nonce) => nonce.subarray(at, at + 4)),
  );
  return new Key(key.type, join(...parts));
}

const rotated = (nonce: Buffer): Buffer => join(nonce.subarray(1), nonce.subarray(0, 1));

function readerNonceIn(token: Buffer, cardNonce: Buffer, decipher: (token: Buffer) => Buffer): Buffer {
  demand(token.length === 2 * cardNonce.length, Status.lengthError);
  const clear = decipher(token);
  demand(clear.subarray(cardNonce.length).equals(rotated(cardNonce)), Status.authenticationError);
  return clear.subarray(0, cardNonce.length);
}

function beginLegacy(key: Key, random: RandomSource): Handshake {
  const cardNonce = Buffer.from(random(KEY_TYPES[key.type].nonceBytes));
  return {
    challenge: key.encrypt(cardNonce),
    conclude(token) {
      const readerNonce = readerNonceIn(token, cardNonce, (sent) => key.recoverLegacy(sent));
      return {
        proof: key.encrypt(rotated(readerNonce)),
        messaging: new LegacyMessaging(sessionKey(key, readerNonce, cardNonce)),
      };
    },
  };
}

/** Here one CBC chain runs through all three messages. */
function beginEv1(key: Key, random: RandomSource): Handshake {
  const cardNonce = Buffer.from(random(KEY_TYPES[key.type].nonceBytes));
  const challenge = key.encrypt(cardNonce);
  return {
    challenge,
    conclude(token) {
      const readerNonce = readerNonceIn(token, cardNonce, (sent) =>
        key.decrypt(sent, key.lastBlockOf(challenge)),
      );
      return {
        proof: key.encrypt(rotated(readerNonce), key.lastBlockOf(token)),
        messaging: new Ev1Messaging(sessionKey(key, readerNonce, cardNonce)),
      };
    },
  };
}

/** By command code. */
export const AUTHENTICATIONS: Readonly<Record<number, Authentication>> = Object.freeze({
  0x0a: { isNewInEv1: false, keyTypes: ["2k3des"], begin: beginLegacy },
  0x1a: { isNewInEv1: true, keyTypes: ["2k3des", "3k3des"], begin: beginEv1 },
  0xaa: { isNewInEv1: true, keyTypes: ["aes"], begin: beginEv1 },
});
