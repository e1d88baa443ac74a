// Cards in files: JSON descriptions, and memory dumps as libnfc's nfc-mfclassic and nfc-mfultralight write them.
import { InputError } from "../../errors";
import { readBoundedFile } from "../../files";
import { JsonFile } from "../../json-file";
import { BLOCK_BYTES } from "./classic/memory";
import { CLASSIC_BLOCKS, type Description, FieldError, parseDescription } from "./description";
import { PAGE_BYTES, TAG_MODELS } from "./ntag/memory";

const LARGEST_FILE_BYTES = 1024 * 1024;

export function isCardFile(text: string): boolean {
  return /\.(mfd|json)$/i.test(text);
}

export function readCardFile(path: string): Description {
  const bytes = readBoundedFile(path, LARGEST_FILE_BYTES);
  if (/\.mfd$/i.test(path)) return parseDescription(describeDump(bytes, path), path);
  const json = new JsonFile(path, bytes);
  try {
    // Every string in a description is hex or a lower-case word.
    return parseDescription(
      json.value((text) => text.trim().toLowerCase()),
      path,
    );
  } catch (error) {
    throw error instanceof FieldError
      ? new InputError(`${error.message} (line ${json.lineOf(error.path)})`)
      : error;
  }
}

function describeDump(dump: Buffer, path: string): object {
  const hex = (start: number, end: number): string => dump.toString("hex", start, end);
  const classics = Object.entries(CLASSIC_BLOCKS).map(([type, count]) => ({
    type,
    size: count * BLOCK_BYTES,
  }));
  const tags = Object.entries(TAG_MODELS).map(([type, { pageCount }]) => ({
    type,
    size: pageCount * PAGE_BYTES,
  }));
  const [classic, tag] = [classics, tags].map((kinds) => kinds.find(({ size }) => size === dump.length));
  // A check byte interrupts a tag's UID.
  if (tag) return { type: tag.type, uid: hex(0, 3) + hex(4, 8), pages: { 0: hex(0, dump.length) } };
  if (!classic) {
    const sizes = [...classics, ...tags].map(({ type, size }) => `${size} (${type})`);
    throw new InputError(`${path} has ${dump.length} bytes; a dump has ${sizes.join(", ")}`);
  }
  const blocks = Array.from({ length: dump.length / BLOCK_BYTES }, (_, block) =>
    hex(block * BLOCK_BYTES, (block + 1) * BLOCK_BYTES),
  );
  return { type: classic.type, uid: hex(0, uidBytesOf(dump)), blocks: { ...blocks } };
}

/** Block 0 has a 4-byte UID and its check byte, or a 7-byte UID, and then SAK and ATQA. */
function uidBytesOf(block: Buffer): number {
  if ((block[0] ^ block[1] ^ block[2] ^ block[3]) !== block[4]) return 7;
  // One longer UID in 256 passes that check by chance.
  const isAtqa = (at: number, sizeBits: number): boolean =>
    [0x02, 0x04].includes(block.readUInt16LE(at) ^ sizeBits);
  return isAtqa(8, 0x40) && !isAtqa(6, 0x00) ? 7 : 4;
}
