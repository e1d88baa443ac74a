import { consistsOf, DIGITS } from "../text";

const HIGHEST_PART = 0xffff;

/** Three numbers, as an image's header can hold them. Padding is dropped. */
export function parseVersion(text: string): string | undefined {
  const parts = text.split(".", 4);
  const isPart = (part: string): boolean => consistsOf(part, DIGITS) && Number(part) <= HIGHEST_PART;
  return parts.length === 3 && parts.every(isPart) ? parts.map(Number).join(".") : undefined;
}

export function isOlder(version: string, other: string): boolean {
  const [parts, otherParts] = [version, other].map((each) => each.split(".").map(Number));
  const index = parts.findIndex((part, at) => part !== otherParts[at]);
  return index >= 0 && parts[index] < otherParts[index];
}
