import { bytesOfHex, consistsOf, HEX_DIGITS } from "../text";

const MAC_DIGITS = 12;
const GROUP_BIT = 1;

/** Takes colons, dashes, dots or nothing between the digits. Undefined unless one device can have it. */
export function parseMacAddress(text: string): Uint8Array | undefined {
  const separator = [":", "-", "."].find((each) => text.includes(each));
  const groups = separator ? text.split(separator, MAC_DIGITS) : [text];
  const digits = groups.join("");
  const isEven = groups.every(({ length }) => length * groups.length === MAC_DIGITS && length % 2 === 0);
  if (!isEven || !consistsOf(digits, HEX_DIGITS)) return undefined;
  const bytes = bytesOfHex(digits);
  return bytes[0] & GROUP_BIT || bytes.every((byte) => byte === 0) ? undefined : bytes;
}
