// A signed image on its way into the idle slot. docs/updates.md has the format.
import type { UpdateSlots } from "./devices";
import { sameBytes, textOf } from "../text";

const MAGIC = "PGFW";
const FORMAT_VERSION = 1;
const At = Object.freeze({
  format: 4,
  version: 6,
  length: 12,
  board: 16,
  digest: 48,
  signature: 80,
  program: 144,
});

export interface ImageRules {
  slots: UpdateSlots;
  /** Such as 1.2.3. Undefined if any version will do. */
  oldestVersion: string | undefined;
}

/** Nothing is erased until the header's signature holds. Each call returns why the image is refused, if it is. */
export class IncomingImage {
  version = "";
  readonly #rules: ImageRules;
  readonly #header = new Uint8Array(At.program);
  #headerBytes = 0;
  #bytesLeft = 0;

  constructor(rules: ImageRules) {
    this.#rules = rules;
  }

  add(bytes: Uint8Array): string | undefined {
    const forHeader = Math.min(At.program - this.#headerBytes, bytes.length);
    if (forHeader > 0) {
      this.#header.set(bytes.subarray(0, forHeader), this.#headerBytes);
      this.#headerBytes += forHeader;
      const objection = this.#headerBytes === At.program ? this.admit() : undefined;
      if (objection) return objection;
    }
    const program = bytes.subarray(forHeader);
    if (program.length === 0) return undefined;
    if (program.length > this.#bytesLeft) return "it is longer than its header says";
    this.#bytesLeft -= program.length;
    return this.#rules.slots.write(program) ? undefined : "the flash cannot be written";
  }

  /** After the last byte. */
  verify(): string | undefined {
    if (this.#headerBytes < At.program || this.#bytesLeft > 0) return "it is cut short";
    const isIntact = sameBytes(this.#rules.slots.digest(), this.#header.subarray(At.digest, At.signature));
    return isIntact ? undefined : "it has been altered, or the flash did not keep it";
  }

  private admit(): string | undefined {
    const { slots, oldestVersion } = this.#rules;
    const header = this.#header;
    if (textOf(header.subarray(0, At.format)) !== MAGIC) return "it is not a signed Perigee image";
    if (header[At.format] !== FORMAT_VERSION)
      return `it is in format ${header[At.format]}, which this firmware does not know`;
    if (!slots.isSigned(header.subarray(0, At.signature), header.subarray(At.signature)))
      return "it is not signed with this reader's key, or has been altered";

    const fields = new DataView(header.buffer);
    const [board] = textOf(header.subarray(At.board, At.digest)).split("\0");
    const version = [0, 2, 4].map((offset) => fields.getUint16(At.version + offset));
    this.version = version.join(".");
    this.#bytesLeft = fields.getUint32(At.length);
    if (board !== slots.boardName) return `it is for the board ${board}, and this is ${slots.boardName}`;
    if (this.#bytesLeft > slots.slotBytes)
      return `it has ${this.#bytesLeft} bytes, and the slot holds ${slots.slotBytes}`;
    if (oldestVersion !== undefined && isOlder(version, oldestVersion.split(".").map(Number)))
      return `${this.version} is older than ${oldestVersion}, and the BL jumper is not fitted`;
    return slots.begin() ? undefined : "the idle slot cannot be opened";
  }
}

function isOlder(version: number[], other: number[]): boolean {
  const index = version.findIndex((part, at) => part !== other[at]);
  return index >= 0 && version[index] < other[index];
}
