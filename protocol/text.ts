// Text here is one character a byte (Latin-1). There are no regular expressions in the firmware:
// XS compiles each one anew at every use.

export const DIGITS = "0123456789";
export const HEX_DIGITS = "0123456789ABCDEFabcdef";
export const LETTERS_AND_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

// Each byte becomes an argument, and the device's stack is small.
const BYTES_PER_CALL = 32;

/** How many characters at the start of `text` belong to `alphabet`. */
export function spanOf(text: string, alphabet: string): number {
  const length = text.length;
  let index = 0;
  while (index < length && alphabet.includes(text[index])) index++;
  return index;
}

export function consistsOf(text: string, alphabet: string): boolean {
  return text !== "" && spanOf(text, alphabet) === text.length;
}

export function textOf(bytes: Uint8Array, start = 0, length = bytes.length - start): string {
  try {
    // XS's own decoder is ten times as fast. Only ASCII comes out of it at its full length.
    const text = String.fromArrayBuffer?.(bytes.buffer, bytes.byteOffset + start, length);
    if (text?.length === length) return text;
  } catch {
    // It is not UTF-8.
  }
  return latin1Of(bytes.subarray(start, start + length));
}

function latin1Of(bytes: Uint8Array): string {
  if (bytes.length <= BYTES_PER_CALL) return Reflect.apply(String.fromCharCode, undefined, bytes);
  let text = "";
  for (let start = 0; start < bytes.length; start += BYTES_PER_CALL) {
    text += latin1Of(bytes.subarray(start, start + BYTES_PER_CALL));
  }
  return text;
}

export function bytesOf(text: string): Uint8Array {
  // Uint8Array.from would hold a slot for each character, and long settings would exhaust the heap.
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

/** Far quicker than `bytesOf`, and the same for ASCII. */
export function utf8Of(text: string): Uint8Array {
  return new Uint8Array(ArrayBuffer.fromString(text));
}

export function hexOf(bytes: Uint8Array): string {
  return (bytes.toHex?.() ?? hexInScript(bytes)).toUpperCase();
}

function hexInScript(bytes: Uint8Array): string {
  return bytes.reduce((hex, byte) => hex + byte.toString(16).padStart(2, "0"), "");
}

export function macTextOf(address: Uint8Array): string {
  return [...address].map((byte) => hexOf(Uint8Array.of(byte))).join(":");
}

export function bytesOfHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length >> 1);
  for (let index = 0; index < bytes.length; index++)
    bytes[index] = parseInt(hex.slice(2 * index, 2 * index + 2), 16);
  return bytes;
}

/** Takes the same time wherever the two differ. */
export function sameBytes(first: Uint8Array, second: Uint8Array): boolean {
  let difference = first.length ^ second.length;
  for (let index = 0, length = first.length; index < length; index++)
    difference |= first[index] ^ second[index];
  return difference === 0;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function joinBytes(first: ArrayLike<number>, second: ArrayLike<number>): Uint8Array {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
