// The kinds of value that only the extensions take.
import { consistsOf, HEX_DIGITS } from "../../text";
import { DATE_TIME, epochMsOf, hex, type Syntax } from "../syntax";
import { Expiry, type ListEntry } from "../../access/stores";

export const DIGEST_DIGITS = 32;
const KEY = hex(64);
const DIGEST = hex(DIGEST_DIGITS);
const AES_BLOCK_DIGITS = 32;

export const SIGNING_KEY: Syntax<string> = Object.freeze({
  takes: "64 hex digits, or nothing",
  parse: (text: string) => (text === "" ? text : KEY.parse(text)),
});

export const ENVELOPE: Syntax<string> = Object.freeze({
  takes: "an IV and whole AES blocks, in hex",
  parse(text: string) {
    const fits = text.length >= 2 * AES_BLOCK_DIGITS && text.length % AES_BLOCK_DIGITS === 0;
    return fits && consistsOf(text, HEX_DIGITS) ? text : undefined;
  },
});

export const UID: Syntax<string> = Object.freeze({
  takes: "a UID of 4, 7 or 10 bytes in hex",
  parse: (text: string) =>
    (text.length === 8 || text.length === 14 || text.length === 20) && consistsOf(text, HEX_DIGITS)
      ? text.toUpperCase()
      : undefined,
});

export const LISTED_CARD: Syntax<string> = Object.freeze({
  takes: `a UID, then optionally a comma and an expiry as for CK, and a comma and ${DIGEST_DIGITS} hex digits`,
  parse(text: string) {
    const fields = text.split(",", 4);
    const uid = UID.parse(fields[0].trim());
    const expiry = fields[1]?.trim() ? DATE_TIME.parse(fields[1].trim()) : "";
    const digest = fields[2]?.trim() ? DIGEST.parse(fields[2].trim()) : "";
    const isValid = fields.length <= 3 && uid !== undefined && expiry !== undefined && digest !== undefined;
    return isValid ? `${uid},${expiry},${digest}` : undefined;
  },
});

/** From a value of LISTED_CARD, or from a bare UID for a card that is dropped. */
export function entryOf(value: string): ListEntry {
  const { 0: uid, 1: expiry, 2: digest } = value.split(",");
  if (expiry === undefined) return { uid, expiresS: Expiry.dropped };
  return { uid, expiresS: expiry ? epochMsOf(expiry) / 1000 : Expiry.never, digest: digest || undefined };
}
