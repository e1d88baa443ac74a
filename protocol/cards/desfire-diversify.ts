// NXP's AN10922: each card has its own key, made from a master key and the card's UID.
import { CardError } from "./card-error";
import { joinBytes } from "../text";
import type { DesfireKey } from "./desfire-auth";
import { BlockCipher, Cmac, type KeyKind } from "./desfire-cipher";
import type { RunCbc } from "./transceiver";

// Each block of the key is the CMAC of a constant and the input. The constants count up from these.
const FIRST_CONSTANT: Readonly<Partial<Record<KeyKind, number>>> = Object.freeze({
  aes: 0x01,
  "2k3des": 0x21,
  "3k3des": 0x31,
});

/** The parity bits of a DES key, which hold its version on the card, are left as they come: no cipher reads them. */
export function diversify(master: DesfireKey, input: Uint8Array, runCbc: RunCbc): DesfireKey {
  const first = FIRST_CONSTANT[master.kind];
  if (!first) throw new CardError("DF_DIV cannot diversify a DES key", true);
  const cipher = new BlockCipher(runCbc, master.kind, master.bytes);
  const { blockBytes } = cipher;
  const excess = input.length + 1 - 2 * blockBytes;
  if (excess > 0) throw new CardError(`DF_DIVIN is too long for this type of key, by ${excess} bytes`, true);

  const cmac = new Cmac(cipher);
  const message = joinBytes([first], input);
  const bytes = new Uint8Array(master.bytes.length);
  for (let start = 0; start < bytes.length; start += blockBytes, message[0]++) {
    // Unlike an ordinary CMAC's, the message is padded to two blocks even if one would hold it.
    const padded = new Uint8Array(2 * blockBytes);
    padded.set(message);
    bytes.set(cmac.of(message, undefined, padded), start);
  }
  return { number: master.number, kind: master.kind, bytes };
}
