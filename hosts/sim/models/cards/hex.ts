/** In either case, with spaces, colons or hyphens anywhere. */
export function parseHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/[\s:-]/g, "");
  return digits.length % 2 === 0 && /^[0-9a-f]*$/i.test(digits)
    ? Uint8Array.from(Buffer.from(digits, "hex"))
    : undefined;
}
