import { createCipheriv, createDecipheriv } from "node:crypto";
import { reflectedCrc } from "../air";
import { join, littleEndian, padWithZeros, xor } from "./bytes";

/** The card has no type for single DES: that is a 2K3DES key whose halves are equal. */
export const KEY_TYPES = Object.freeze({
  "2k3des": { flag: 0x00, keyBytes: 16, blockBytes: 8, nonceBytes: 8 },
  "3k3des": { flag: 0x40, keyBytes: 24, blockBytes: 8, nonceBytes: 16 },
  aes: { flag: 0x80, keyBytes: 16, blockBytes: 16, nonceBytes: 16 },
});

export type KeyType = keyof typeof KEY_TYPES;

/** The type named by the top two bits of a key count or a key number. */
export function keyTypeFlaggedIn(byte: number): KeyType | undefined {
  return (Object.keys(KEY_TYPES) as KeyType[]).find((type) => KEY_TYPES[type].flag === (byte & 0xc0));
}

export class Key {
  readonly blockBytes: number;

  constructor(
    readonly type: KeyType,
    readonly bytes: Buffer = Buffer.alloc(KEY_TYPES[type].keyBytes),
    private readonly aesVersion = 0,
  ) {
    this.blockBytes = KEY_TYPES[type].blockBytes;
  }

  /** DES keys keep their version in the parity bits of their first eight bytes. */
  get version(): number {
    if (this.type === "aes") return this.aesVersion;
    return this.bytes.subarray(0, 8).reduce((version, byte) => (version << 1) | (byte & 1), 0);
  }

  /** The parity bits count in this comparison, although the cipher ignores them. */
  get isSingleDes(): boolean {
    return this.type === "2k3des" && this.bytes.subarray(0, 8).equals(this.bytes.subarray(8));
  }

  get zeroBlock(): Buffer {
    return Buffer.alloc(this.blockBytes);
  }

  lastBlockOf(bytes: Buffer): Buffer {
    return bytes.subarray(-this.blockBytes);
  }

  encrypt(clear: Buffer, iv = this.zeroBlock): Buffer {
    const cipher = createCipheriv(...this.#cbc, iv).setAutoPadding(false);
    return join(cipher.update(clear), cipher.final());
  }

  decrypt(enciphered: Buffer, iv = this.zeroBlock): Buffer {
    const cipher = createDecipheriv(...this.#cbc, iv).setAutoPadding(false);
    return join(cipher.update(enciphered), cipher.final());
  }

  /** The first DESFire could only encrypt, so a legacy reader sends what encryption will make clear. */
  recoverLegacy(sent: Buffer): Buffer {
    const blocks = [];
    for (let at = 0; at < sent.length; at += this.blockBytes)
      blocks.push(this.encrypt(sent.subarray(at, at + this.blockBytes)));
    return xor(join(...blocks), join(this.zeroBlock, sent));
  }

  /** NIST SP 800-38B, except that the chain starts from `iv`, and padding may be to a unit of several blocks. */
  cmac(message: Buffer, iv: Buffer, blocksInUnit = 1): Buffer {
    const unit = blocksInUnit * this.blockBytes;
    const isWhole = message.length > 0 && message.length % unit === 0;
    const padded = isWhole ? message : padWithZeros(join(message, Buffer.of(0x80)), unit);
    const firstSubkey = doubled(this.encrypt(this.zeroBlock));
    const lastBlock = xor(this.lastBlockOf(padded), isWhole ? firstSubkey : doubled(firstSubkey));
    return this.lastBlockOf(this.encrypt(join(padded.subarray(0, -this.blockBytes), lastBlock), iv));
  }

  get #cbc(): [algorithm: string, key: Buffer] {
    if (this.type === "aes") return ["aes-128-cbc", this.bytes];
    return ["des-ede3-cbc", join(this.bytes, this.bytes).subarray(0, 24)];
  }
}

function doubled(block: Buffer): Buffer {
  const result = Buffer.from(block.map((byte, index) => (byte << 1) | ((block[index + 1] ?? 0) >> 7)));
  if (block[0] & 0x80) result[block.length - 1] ^= block.length === 16 ? 0x87 : 0x1b;
  return result;
}

export const crc16 = (bytes: Buffer): Buffer => littleEndian(reflectedCrc(bytes, 0x6363), 2);

/** Unlike Ethernet's, it is not inverted at the end. */
export const crc32 = (bytes: Buffer): Buffer => littleEndian(reflectedCrc(bytes, ~0, 0xedb88320), 4);
