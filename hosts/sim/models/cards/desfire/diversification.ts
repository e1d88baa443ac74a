// NXP's AN10922: a card's own key, from a master key and bytes that only that card has.
import { join } from "./bytes";
import { Key } from "./ciphers";

/** One CMAC for each constant makes up the key. */
const CONSTANTS = Object.freeze({ aes: [0x01], "2k3des": [0x21, 0x22], "3k3des": [0x31, 0x32, 0x33] });
const BLOCKS = 2;

export const longestInputFor = (master: Key): number => BLOCKS * master.blockBytes - 1;

export function diversified(master: Key, input: Buffer): Key {
  const parts = CONSTANTS[master.type].map((constant) =>
    master.cmac(join(Buffer.of(constant), input), master.zeroBlock, BLOCKS),
  );
  const bytes = join(...parts);
  // A DES key takes over its master's version, which is in the parity bits.
  if (master.type !== "aes")
    for (let at = 0; at < 8; at++) bytes[at] = (bytes[at] & 0xfe) | (master.bytes[at] & 1);
  return new Key(master.type, bytes);
}
