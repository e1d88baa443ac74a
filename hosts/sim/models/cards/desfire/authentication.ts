import type { RandomSource } from "../../../random";
import { join, xor } from "./bytes";
import { Key, KEY_TYPES, type KeyType } from "./ciphers";
import { Ev2Messaging, LABELS } from "./ev2-messaging";
import { Ev1Messaging, LegacyMessaging, type Messaging } from "./messaging";
import { Generation } from "./picc";
import { demand, Status } from "./status";

/** The card's half of a three-pass authentication. */
export interface Handshake {
  readonly challenge: Buffer;
  /** Checks the reader's token, and proves in turn that the card knows the key. An impostor checks nothing. */
  conclude(token: Buffer, isImpostor: boolean): { proof: Buffer; messaging: Messaging };
}

export interface Authentication {
  readonly since: Generation;
  /** The key number is followed by a length, and that many bytes about the reader. */
  readonly takesCapabilities?: boolean;
  readonly keyTypes: readonly KeyType[];
  begin(key: Key, random: RandomSource, capabilities: Buffer): Handshake;
}

export const CAPABILITY_BYTES = 6;
const TRANSACTION_ID_BYTES = 4;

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

function readerNonceIn(
  token: Buffer,
  cardNonce: Buffer,
  isImpostor: boolean,
  decipher: (token: Buffer) => Buffer,
): Buffer {
  demand(token.length === 2 * cardNonce.length, Status.lengthError);
  const clear = decipher(token);
  demand(
    isImpostor || clear.subarray(cardNonce.length).equals(rotated(cardNonce)),
    Status.authenticationError,
  );
  return clear.subarray(0, cardNonce.length);
}

function beginLegacy(key: Key, random: RandomSource): Handshake {
  const cardNonce = Buffer.from(random(KEY_TYPES[key.type].nonceBytes));
  return {
    challenge: key.encrypt(cardNonce),
    conclude(token, isImpostor) {
      const readerNonce = readerNonceIn(token, cardNonce, isImpostor, (sent) => key.recoverLegacy(sent));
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
    conclude(token, isImpostor) {
      const readerNonce = readerNonceIn(token, cardNonce, isImpostor, (sent) =>
        key.decrypt(sent, key.lastBlockOf(challenge)),
      );
      return {
        proof: key.encrypt(rotated(readerNonce), key.lastBlockOf(token)),
        messaging: new Ev1Messaging(sessionKey(key, readerNonce, cardNonce)),
      };
    },
  };
}

/** NIST SP 800-108 in counter mode: a label, counter 1, a length of 128 bits, and the nonces as context. */
function ev2SessionKey(key: Key, label: Buffer, readerNonce: Buffer, cardNonce: Buffer): Key {
  const context = join(
    readerNonce.subarray(0, 2),
    xor(readerNonce.subarray(2, 8), cardNonce),
    cardNonce.subarray(6),
    readerNonce.subarray(8),
  );
  return new Key("aes", key.cmac(join(label, Buffer.of(0, 1, 0, 128), context), key.zeroBlock));
}

/** Each message starts from a zero IV. The proof also names the transaction, and repeats the reader's capabilities. */
function beginEv2(key: Key, random: RandomSource, capabilities: Buffer): Handshake {
  const cardNonce = Buffer.from(random(KEY_TYPES.aes.nonceBytes));
  return {
    challenge: key.encrypt(cardNonce),
    conclude(token, isImpostor) {
      const readerNonce = readerNonceIn(token, cardNonce, isImpostor, (sent) => key.decrypt(sent));
      const transactionId = Buffer.from(random(TRANSACTION_ID_BYTES));
      const bothCapabilities = Buffer.concat(
        [Buffer.alloc(CAPABILITY_BYTES), capabilities],
        2 * CAPABILITY_BYTES,
      );
      return {
        proof: key.encrypt(join(transactionId, rotated(readerNonce), bothCapabilities)),
        messaging: new Ev2Messaging({
          encryptionKey: ev2SessionKey(key, LABELS.first, readerNonce, cardNonce),
          macKey: ev2SessionKey(key, LABELS.second, readerNonce, cardNonce),
          transactionId,
        }),
      };
    },
  };
}

/** By command code. */
export const AUTHENTICATIONS: Readonly<Record<number, Authentication>> = Object.freeze({
  0x0a: { since: Generation.ev0, keyTypes: ["2k3des"], begin: beginLegacy },
  0x1a: { since: Generation.ev1, keyTypes: ["2k3des", "3k3des"], begin: beginEv1 },
  0x71: { since: Generation.ev2, keyTypes: ["aes"], begin: beginEv2, takesCapabilities: true },
  0xaa: { since: Generation.ev1, keyTypes: ["aes"], begin: beginEv1 },
});
