import { InputError } from "../errors";
import type { Card } from "./field";
import { TypeACard, type TypeAIdentity } from "./type-a-card";

const NTAG = { atqa: 0x0004, sak: 0x00 };

// Identities from NXP's AN10833.
const TYPE_A: Record<string, Omit<TypeAIdentity, "uid">> = {
  classic1k: { atqa: 0x0004, sak: 0x08 },
  classic4k: { atqa: 0x0002, sak: 0x18 },
  ntag213: NTAG,
  ntag215: NTAG,
  ntag216: NTAG,
  desfire: { atqa: 0x0304, sak: 0x20, ats: Uint8Array.of(0x06, 0x75, 0x77, 0x81, 0x02, 0x80) },
  iso4a: { atqa: 0x0004, sak: 0x20, ats: Uint8Array.of(0x05, 0x78, 0x80, 0x70, 0x02) },
};

const TYPES = [...Object.keys(TYPE_A), "iso4b"];

/** A factory-fresh card from `TYPE:UID`. */
export function createCard(description: string): Card {
  if (/\.(mfd|json)$/i.test(description))
    throw new InputError("cards cannot be loaded from files yet; use TYPE:UID");
  const [, typeText, uidText] = /^([^:]*):(.*)$/.exec(description) ?? [];
  if (typeText === undefined)
    throw new InputError(`"${description}" is not a card; write one as classic1k:0E980F53`);
  const type = typeText.trim().toLowerCase();
  if (!TYPES.includes(type))
    throw new InputError(`"${typeText}" is not a card type; these are: ${TYPES.join(", ")}`);

  const digits = uidText.replace(/[\s:-]/g, "");
  const sizes = type === "iso4b" ? [4] : [4, 7, 10];
  if (!/^[0-9a-f]*$/i.test(digits) || !sizes.includes(digits.length / 2)) {
    throw new InputError(`"${uidText}" is not a UID for ${type}: it takes ${sizes.join(", ")} bytes in hex`);
  }
  const uid = Uint8Array.from(Buffer.from(digits, "hex"));
  // A Type B card cannot hear Type A frames.
  if (type === "iso4b") return { uid, hear: () => undefined, losePower: () => undefined };
  return new TypeACard({ uid, ...TYPE_A[type] });
}
