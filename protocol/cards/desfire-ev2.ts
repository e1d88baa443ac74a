// DESFire EV2 and EV3: AuthenticateEV2First (71), and the secure messaging that follows it.
import { type CardCrypto, challengeIn, type DesfireKey, notGenuine, rotated } from "./desfire-auth";
import { BlockCipher, Cmac, sameWords } from "./desfire-cipher";
import { type DesfireLink, refusal, Status } from "./desfire-link";
import type { Mode, Session } from "./desfire-session";
import type { RunCbc } from "./transceiver";

const AUTHENTICATE_FIRST = 0x71;
const BLOCK_BYTES = 16;
const MAC_BYTES = 8;
const TRANSACTION_ID_BYTES = 4;
// A code or a status, the count of commands, and the transaction's identifier start every MACed message.
const MAC_PREFIX_BYTES = 7;
// Bytes that are not cipher text decipher to this much padding no more often than they would pass a CRC-32.
const CONVINCING_PADDING_BYTES = 4;

/** What needs no answer yet is worked out while a frame is on the air, since a person is waiting. */
export async function authenticateEv2(
  link: DesfireLink,
  key: DesfireKey,
  crypto: CardCrypto,
): Promise<Session> {
  const what = `authenticate with key ${key.number} as DF_EV2 asks`;
  const challenging = link.sendFrame(AUTHENTICATE_FIRST, [key.number, 0]);
  const cipher = new BlockCipher(crypto.runCbc, "aes", key.bytes);
  const cmac = new Cmac(cipher);
  const nonces = new Uint8Array(2 * BLOCK_BYTES);
  const readerNonce = nonces.subarray(0, BLOCK_BYTES);
  crypto.fillRandom(readerNonce);
  const expected = rotated(readerNonce);

  const cardNonce = cipher.decrypt(challengeIn(await challenging, BLOCK_BYTES, what));
  nonces.set(rotated(cardNonce), BLOCK_BYTES);
  const proving = link.sendFrame(Status.moreFrames, cipher.encrypt(nonces));
  const session = sessionOf(cmac, readerNonce, cardNonce, crypto.runCbc);

  const { status, data } = await proving;
  if (status !== Status.ok) throw refusal(what, status);
  if (data.length !== 2 * BLOCK_BYTES) throw notGenuine(what);
  const proof = cipher.decrypt(data);
  if (!sameWords(proof.subarray(TRANSACTION_ID_BYTES, TRANSACTION_ID_BYTES + BLOCK_BYTES), expected))
    throw notGenuine(what);
  session.begin(proof.subarray(0, TRANSACTION_ID_BYTES));
  return session;
}

/** Each session key is the CMAC of its own label, a counter, its length in bits, and a mix of the nonces. */
function sessionOf(cmac: Cmac, readerNonce: Uint8Array, cardNonce: Uint8Array, runCbc: RunCbc): Ev2Session {
  const vector = new Uint8Array(2 * BLOCK_BYTES);
  vector.set([0xa5, 0x5a, 0x00, 0x01, 0x00, 0x80, readerNonce[0], readerNonce[1]]);
  vector.set(cardNonce, 8);
  for (let index = 2; index < 8; index++) vector[6 + index] ^= readerNonce[index];
  vector.set(readerNonce.subarray(8), 24);
  const encryptionKey = cmac.of(vector);
  vector.set([0x5a, 0xa5]);
  return new Ev2Session(encryptionKey, cmac.of(vector), runCbc);
}

export class Ev2Session implements Session {
  isInDoubt = false;
  readonly #cipher: BlockCipher;
  readonly #cmac: Cmac;
  readonly #prefix = new Uint8Array(MAC_PREFIX_BYTES);
  #count = 0;
  #answerIv: Uint8Array | undefined;

  constructor(encryptionKey: Uint8Array, macKey: Uint8Array, runCbc: RunCbc) {
    this.#cipher = new BlockCipher(runCbc, "aes", encryptionKey);
    this.#cmac = new Cmac(new BlockCipher(runCbc, "aes", macKey));
  }

  begin(transactionId: Uint8Array): void {
    this.#prefix.set(transactionId, MAC_PREFIX_BYTES - TRANSACTION_ID_BYTES);
  }

  noteCommand(command: Uint8Array, mode: Mode): Uint8Array | undefined {
    const mac = mode === "plain" ? undefined : this.macOf(command[0], command.subarray(1));
    const count = ++this.#count;
    this.#prefix.set([count, count >> 8], 1);
    return mac;
  }

  prepareForAnswer(): void {
    const block = new Uint8Array(BLOCK_BYTES);
    block.set([0x5a, 0xa5]);
    block.set(this.#prefix.subarray(3), 2);
    block.set(this.#prefix.subarray(1, 3), 6);
    this.#answerIv = this.#cipher.encrypt(block);
  }

  // Unlike EV1's, a plain answer has no MAC.
  open(answer: Uint8Array, mode: Mode, length: number): Uint8Array | undefined {
    if (mode === "plain") return answer;
    const body = answer.subarray(0, -MAC_BYTES);
    if (!sameWords(this.macOf(Status.ok, body), answer.subarray(-MAC_BYTES))) return undefined;
    // The MAC is the same over data and cipher text. A known length tells them apart, and long padding does too.
    if (mode === "mac") {
      this.isInDoubt = length === 0 && this.decipher(body) !== undefined;
      return body;
    }
    const data = this.decipher(body);
    this.isInDoubt = length === 0 && body.length - (data?.length ?? 0) < CONVINCING_PADDING_BYTES;
    return data;
  }

  /** The padding is 80 and then zeros, of one byte to a whole block. */
  private decipher(body: Uint8Array): Uint8Array | undefined {
    if (body.length === 0 || body.length % BLOCK_BYTES !== 0) return undefined;
    const clear = this.#cipher.decrypt(body, this.#answerIv);
    const lastBlock = clear.length - BLOCK_BYTES;
    const words = new Int32Array(clear.buffer);
    let end = clear.length - 1;
    while (end > lastBlock + 3 && !words[end >> 2]) end -= 4;
    while (end > lastBlock && !clear[end]) end--;
    return clear[end] === 0x80 ? clear.subarray(0, end) : undefined;
  }

  private macOf(code: number, bytes: Uint8Array): Uint8Array {
    const length = MAC_PREFIX_BYTES + bytes.length;
    const padded = new Uint8Array((length + BLOCK_BYTES - 1) & -BLOCK_BYTES);
    padded.set(this.#prefix);
    padded[0] = code;
    padded.set(bytes, MAC_PREFIX_BYTES);
    const mac = this.#cmac.of(padded.subarray(0, length), undefined, padded);
    return Uint8Array.of(mac[1], mac[3], mac[5], mac[7], mac[9], mac[11], mac[13], mac[15]);
  }
}
