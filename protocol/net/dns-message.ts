// DNS messages (RFC 1035, section 4). A name here is its labels as on the wire, each after its length, in lower case.
import { textOf } from "../text";
import { hostAddressIn, MOST_ALTERNATIVES } from "./ipv4";

const HEADER_BYTES = 12;
const RECORD_FIELDS_BYTES = 10;
const LONGEST_LABEL = 63;
const LONGEST_NAME = 254;
const POINTER = 0xc0;
const RECURSION_DESIRED = 0x0100;
// The QR bit and the opcode.
const KIND_BITS = 0xf800;
const RESPONSE_TO_QUERY = 0x8000;
const RESULT_BITS = 0x000f;
const NO_SUCH_NAME = 3;
// A type, and the Internet class.
const ADDRESS_RECORD = 0x0001_0001;
const ALIAS_RECORD = 0x0005_0001;
// These bound the time that a message takes, and end every loop of pointers. What lies beyond them is not read.
const MOST_RECORDS = 16;
const MOST_LABELS_AND_POINTERS = 160;
const MOST_ALIASES = 8;

export type DnsAnswer =
  | { readonly addresses: readonly string[]; readonly ttlMs: number }
  /** The server named an alias, but not its address. */
  | { readonly alias: string; readonly ttlMs: number }
  /** With `isServersFault`, another name server may know better. */
  | { readonly problem: string; readonly isServersFault?: boolean };

interface DnsRecord {
  readonly owner: string;
  readonly ttlMs: number;
  readonly address: string | undefined;
  readonly alias: string | undefined;
}

/** Undefined if DNS can have no such name. */
export function wireNameOf(name: string): string | undefined {
  const labels = (name.endsWith(".") ? name.slice(0, -1) : name).toLowerCase().split(".");
  if (labels.some((label) => label === "" || label.length > LONGEST_LABEL)) return undefined;
  const wireName = labels.map((label) => String.fromCharCode(label.length) + label).join("");
  return wireName.length <= LONGEST_NAME ? wireName : undefined;
}

/** Undefined if the name is not ASCII, as a server's alias may not be. */
export function composeDnsQuery(id: number, name: string): Uint8Array | undefined {
  const nameBytes = new Uint8Array(ArrayBuffer.fromString(name));
  if (nameBytes.length !== name.length) return undefined;
  const bytes = new Uint8Array(HEADER_BYTES + name.length + 5);
  const view = new DataView(bytes.buffer);
  view.setUint16(0, id);
  view.setUint16(2, RECURSION_DESIRED);
  view.setUint16(4, 1);
  bytes.set(nameBytes, HEADER_BYTES);
  view.setUint32(bytes.length - 4, ADDRESS_RECORD);
  return bytes;
}

/** Undefined unless it is a response to this very question. */
export function parseDnsAnswer(bytes: Uint8Array, id: number, name: string): DnsAnswer | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const flags = view.getUint16(2);
  if (view.getUint16(0) !== id || (flags & KIND_BITS) !== RESPONSE_TO_QUERY || view.getUint16(4) !== 1)
    return undefined;
  const reader = new MessageReader(bytes, view);
  if (reader.readQuestion() !== name) return undefined;
  const result = flags & RESULT_BITS;
  if (result === NO_SUCH_NAME) return { problem: "there is no such name" };
  if (result !== 0) return { problem: `the name server reports error ${result}`, isServersFault: true };

  const records: DnsRecord[] = [];
  for (let left = Math.min(view.getUint16(6), MOST_RECORDS); left > 0; left--) {
    const record = reader.readRecord();
    if (!record) break;
    records.push(record);
  }
  return follow(name, records);
}

// Only records on the way from the question count, in whatever order they came.
function follow(question: string, records: DnsRecord[]): DnsAnswer {
  let name = question;
  let ttlMs = Infinity;
  for (let aliases = 0; aliases <= MOST_ALIASES; aliases++) {
    const record = records.find((each) => each.owner === name && (each.address ?? each.alias));
    if (!record) return aliases > 0 ? { alias: name, ttlMs } : { problem: "the name has no address" };
    ttlMs = Math.min(ttlMs, record.ttlMs);
    if (record.address) return { addresses: addressesOf(name, records), ttlMs };
    name = record.alias as string;
  }
  return { problem: "the name has too many aliases" };
}

function addressesOf(name: string, records: DnsRecord[]): string[] {
  return records
    .flatMap(({ owner, address }) => (owner === name && address) || [])
    .slice(0, MOST_ALTERNATIVES);
}

/** Each method gives undefined where the message is malformed or cut short. */
class MessageReader {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  #offset = HEADER_BYTES;
  #stepsLeft = MOST_LABELS_AND_POINTERS;

  constructor(bytes: Uint8Array, view: DataView) {
    this.#bytes = bytes;
    this.#view = view;
  }

  /** The name whose address was asked for. */
  readQuestion(): string | undefined {
    const name = this.readName();
    this.#offset += 4;
    const isWhole = this.#offset <= this.#bytes.length;
    return isWhole && this.#view.getUint32(this.#offset - 4) === ADDRESS_RECORD ? name : undefined;
  }

  readRecord(): DnsRecord | undefined {
    const view = this.#view;
    const owner = this.readName();
    const fields = this.#offset;
    const start = (this.#offset += RECORD_FIELDS_BYTES);
    if (owner === undefined || start > view.byteLength) return undefined;
    const end = start + view.getUint16(fields + 8);
    if (end > view.byteLength) return undefined;
    const kind = view.getUint32(fields);
    const isAddress = kind === ADDRESS_RECORD && end === start + 4;
    const address = isAddress ? hostAddressIn(this.#bytes.subarray(start, end)) : undefined;
    const alias = kind === ALIAS_RECORD ? this.readName() : undefined;
    if (kind === ALIAS_RECORD && (!alias || this.#offset !== end)) return undefined;
    this.#offset = end;
    // A TTL with its top bit set counts as zero (RFC 2181, section 8).
    return { owner, address, alias, ttlMs: 1000 * Math.max(view.getInt32(fields + 4), 0) };
  }

  private readName(): string | undefined {
    const bytes = this.#bytes;
    let name = "";
    let end = 0;
    // Labels that lie side by side are taken in one piece.
    let start = this.#offset;
    for (let offset = start; offset < bytes.length && this.#stepsLeft-- > 0;) {
      const length = bytes[offset];
      if (length > 0 && length <= LONGEST_LABEL) {
        offset += 1 + length;
        continue;
      }
      if (name.length + offset - start > LONGEST_NAME) return undefined;
      if (offset > start) name += textOf(bytes.subarray(start, offset));
      if (length === 0) {
        this.#offset = end || offset + 1;
        return name.toLowerCase();
      }
      if (length < POINTER || offset + 2 > bytes.length) return undefined;
      end ||= offset + 2;
      start = offset = ((length - POINTER) << 8) | bytes[offset + 1];
    }
    return undefined;
  }
}
