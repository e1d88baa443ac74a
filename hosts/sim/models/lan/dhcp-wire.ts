// DHCP on the wire (RFC 2131, figure 1), as a server reads and writes it.
import { Misuse } from "../../errors";
import { NO_ADDRESS, octetsOf } from "./packets";

const COOKIE = Buffer.from([99, 130, 83, 99]);
const OPTIONS_AT = 240;
const SHORTEST_BYTES = 300;
const TYPES = ["", "DISCOVER", "OFFER", "REQUEST", "DECLINE", "ACK", "NAK", "RELEASE", "INFORM"];

export interface ClientMessage {
  readonly type: string;
  readonly xid: number;
  readonly secs: number;
  readonly wantsBroadcast: boolean;
  /** Undefined if it is zero. */
  readonly ciaddr: string | undefined;
  readonly chaddr: Buffer;
  readonly requestedAddress: string | undefined;
  readonly serverId: string | undefined;
  readonly wantedOptions: readonly number[];
  readonly hostName: string | undefined;
  readonly clientId: Buffer | undefined;
}

/** Throws if the message is malformed. */
export function readClientMessage(data: Uint8Array): ClientMessage {
  const bytes = Buffer.from(data);
  const isBootp = bytes.length >= SHORTEST_BYTES && bytes.readUInt32BE() === 0x01010600;
  if (!isBootp || !COOKIE.equals(bytes.subarray(236, OPTIONS_AT)))
    throw new Misuse("the DHCP server got something that is no request of 300 bytes or more");
  const options = new Map<number, Buffer>();
  for (let at = OPTIONS_AT; bytes[at] !== 255; at += bytes[at] === 0 ? 1 : 2 + bytes[at + 1]) {
    if (at + 1 >= bytes.length) throw new Misuse("the DHCP server got options with no end");
    options.set(bytes[at], bytes.subarray(at + 2, at + 2 + bytes[at + 1]));
  }
  const ciaddr = bytes.subarray(12, 16).join(".");
  return {
    type: TYPES[options.get(53)?.[0] ?? 0],
    xid: bytes.readUInt32BE(4),
    secs: bytes.readUInt16BE(8),
    wantsBroadcast: bytes[10] >= 0x80,
    ciaddr: ciaddr === NO_ADDRESS ? undefined : ciaddr,
    chaddr: bytes.subarray(28, 34),
    requestedAddress: options.get(50)?.join("."),
    serverId: options.get(54)?.join("."),
    wantedOptions: [...(options.get(55) ?? [])],
    hostName: options.get(12)?.toString("latin1"),
    clientId: options.get(61),
  };
}

export interface ServerMessage {
  readonly type: "OFFER" | "ACK" | "NAK";
  readonly yiaddr: string;
  readonly options: Iterable<readonly [number, Iterable<number>]>;
}

export function writeServerMessage(request: ClientMessage, { type, yiaddr, options }: ServerMessage): Buffer {
  const head = Buffer.alloc(OPTIONS_AT);
  head.writeUInt32BE(0x02010600);
  head.writeUInt32BE(request.xid, 4);
  head[10] = request.wantsBroadcast ? 0x80 : 0;
  if (type === "ACK") head.set(octetsOf(request.ciaddr ?? NO_ADDRESS), 12);
  head.set(octetsOf(yiaddr), 16);
  head.set(request.chaddr, 28);
  head.set(COOKIE, 236);
  const tail = [...options].flatMap(([code, [...value]]) => [code, value.length, ...value]);
  const message = Buffer.from([...head, 53, 1, TYPES.indexOf(type), ...tail, 255]);
  return Buffer.concat([message], Math.max(message.length, SHORTEST_BYTES));
}
