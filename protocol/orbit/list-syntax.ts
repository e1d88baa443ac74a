// The entries of a page of the allow-list.
import { consistsOf, HEX_DIGITS } from "../text";
import { DATE_TIME, epochMsOf, hex, type Syntax } from "../commands/syntax";
import { Expiry, type ListEntry } from "../list-entry";

const DIGEST_DIGITS = 32;
const DIGEST = hex(DIGEST_DIGITS);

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
