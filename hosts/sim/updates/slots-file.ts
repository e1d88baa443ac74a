// slots.bin in a state folder, as docs/storage.md lays it out.
import { RECORD_BYTES } from "../models/chips/boot-record";
import { SLOT_BYTES, type SlotContents } from "../models/chips/update-slots";

const MAGIC = "PGSL";
const FORMAT = 1;
const NEVER_ERASED = 0xffffffff;
const Offset = Object.freeze({ format: 4, lengths: 8, records: 16, programs: 16 + 2 * RECORD_BYTES });

export const LARGEST_SLOTS_FILE = Offset.programs + 2 * SLOT_BYTES;

export function encodeSlots({ records, programs }: SlotContents): Buffer {
  const head = Buffer.alloc(Offset.records);
  head.write(MAGIC, "latin1");
  head[Offset.format] = FORMAT;
  programs.forEach((program, slot) =>
    head.writeUInt32BE(program?.length ?? NEVER_ERASED, Offset.lengths + 4 * slot),
  );
  return Buffer.concat([head, ...records, ...programs.filter((program) => program !== undefined)]);
}

/** Returns the contents, or what is wrong with the file. */
export function decodeSlots(file: Buffer): SlotContents | string {
  if (file.length < Offset.programs || file.toString("latin1", 0, MAGIC.length) !== MAGIC)
    return "does not hold a board's update slots";
  if (file[Offset.format] !== FORMAT)
    return `is in format ${file[Offset.format]}, and this perigee knows only ${FORMAT}`;
  let at: number = Offset.records;
  const take = (length: number): Buffer => file.subarray(at, (at += length));
  const records = [take(RECORD_BYTES), take(RECORD_BYTES)];
  const programs = [0, 1].map((slot) => {
    const length = file.readUInt32BE(Offset.lengths + 4 * slot);
    return length === NEVER_ERASED ? undefined : take(length);
  });
  const fits = at === file.length && programs.every((program) => (program?.length ?? 0) <= SLOT_BYTES);
  return fits ? { records, programs } : "has been cut short or added to";
}
