// Writes the signed image of docs/updates.md. It shares no code with the firmware's parser, and so no mistakes.
import { createHash, type KeyObject, sign, verify } from "node:crypto";
import { InputError } from "../errors";

export const HEADER_BYTES = 144;
export const SIGNATURE_BYTES = 64;
const MAGIC = "PGFW";
const FORMAT = 1;
const Offset = Object.freeze({ format: 4, version: 6, length: 12, board: 16, digest: 48, signature: 80 });

/** Major, minor and patch, if the header can hold them. */
export function versionNumbers(version: string): number[] | undefined {
  const numbers = version.split(".").map(Number);
  const isPlain = /^\d+\.\d+\.\d+$/.test(version) && numbers.join(".") === version;
  return isPlain && Math.max(...numbers) <= 0xffff ? numbers : undefined;
}

export function isSignedImage(file: Buffer): boolean {
  return file.toString("latin1", 0, MAGIC.length) === MAGIC;
}

export function signImage(
  program: Uint8Array,
  { board, version, key }: { board: string; version: string; key: KeyObject },
): Buffer {
  if (!/^[\w.-]{1,32}$/.test(board))
    throw new InputError("a board's name is 1 to 32 ASCII letters, digits, dots, hyphens and underscores");
  const numbers = versionNumbers(version);
  if (!numbers) throw new InputError("the version is not three numbers from 0 to 65535, such as 1.2.0");
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC, "latin1");
  header[Offset.format] = FORMAT;
  numbers.forEach((number, index) => header.writeUInt16BE(number, Offset.version + 2 * index));
  header.writeUInt32BE(program.length, Offset.length);
  header.write(board, Offset.board, "latin1");
  header.set(createHash("sha256").update(program).digest(), Offset.digest);
  const signed = header.subarray(0, Offset.signature);
  header.set(sign("sha256", signed, { key, dsaEncoding: "ieee-p1363" }), Offset.signature);
  return Buffer.concat([header, program]);
}

export function isSignedBy(key: KeyObject, bytes: Uint8Array, signature: Uint8Array): boolean {
  return verify("sha256", bytes, { key, dsaEncoding: "ieee-p1363" }, signature);
}
