// DHCP's messages (RFC 2131, section 2) and options (RFC 2132).
import { bytesOf, hexOf, joinBytes, sameBytes, textOf } from "../text";
import { hostAddressesIn, hostAddressIn, netmaskIn, octetsOf, parseHostAddress } from "./ipv4";

export const DhcpType = Object.freeze({ DISCOVER: 1, OFFER: 2, REQUEST: 3, DECLINE: 4, ACK: 5, NAK: 6 });

const Field = Object.freeze({
  xid: 4,
  secs: 8,
  flags: 10,
  ciaddr: 12,
  yiaddr: 16,
  chaddr: 28,
  sname: 44,
  file: 108,
  cookie: 236,
  options: 240,
});

const Option = Object.freeze({
  pad: 0,
  netmask: 1,
  router: 3,
  nameServer: 6,
  hostName: 12,
  timeServer: 42,
  requestedAddress: 50,
  leaseTime: 51,
  overload: 52,
  type: 53,
  serverId: 54,
  wanted: 55,
  renewalTime: 58,
  rebindingTime: 59,
  clientId: 61,
  tftpServer: 66,
  webServer: 72,
  end: 255,
});

const WANTED = Object.freeze([
  Option.netmask,
  Option.router,
  Option.nameServer,
  Option.renewalTime,
  Option.rebindingTime,
  Option.tftpServer,
  Option.webServer,
]);

// op, htype, hlen and hops.
const ETHERNET_REQUEST = 0x01_01_06_00;
const ETHERNET_REPLY = 0x02_01_06;
const ETHERNET = 1;
const COOKIE = 0x63825363;
const BROADCAST_FLAG = 0x8000;
const OVERLOADS_FILE = 1;
const OVERLOADS_SNAME = 2;
// Relays may drop anything shorter than a BOOTP message (RFC 1542, section 2.1).
const REQUEST_BYTES = 300;
const FOR_EVER = 0xffffffff;
// Options and pads. It is more than the 312 bytes that a server may send us, and bounds the time that a message takes.
const MOST_STEPS = 320;
const LONGEST_ADDRESS_TEXT = 16;

export interface DhcpRequest {
  readonly type: number;
  readonly xid: number;
  readonly seconds: number;
  /** The address that we answer at. Without one the reply must be broadcast, or the chip would drop it. */
  readonly ownAddress?: string;
  readonly wantedAddress?: string;
  readonly serverId?: string;
  readonly wantsTimeServers?: boolean;
}

/** Who is asking. */
export interface DhcpIdentity {
  readonly macAddress: Uint8Array;
  readonly hostName: Uint8Array;
}

/** What a server says of its network. Whatever is missing or senseless is undefined. */
export interface DhcpSettings {
  readonly netmask: string | undefined;
  readonly gateways: readonly string[] | undefined;
  readonly nameServers: readonly string[] | undefined;
  readonly timeServers: readonly string[] | undefined;
  readonly webServers: readonly string[] | undefined;
  readonly tftpServer: string | undefined;
}

export interface DhcpReply extends DhcpSettings {
  readonly type: number | undefined;
  readonly serverId: string | undefined;
  readonly address: string | undefined;
  /** Infinity for a lease without end. */
  readonly durationMs: number | undefined;
  readonly renewalMs: number | undefined;
  readonly rebindingMs: number | undefined;
}

/** The name, which a router shows in its table of leases, ends as the MAC address does. */
export function dhcpIdentityOf(macAddress: Uint8Array): DhcpIdentity {
  return { macAddress, hostName: bytesOf(`perigee-${hexOf(macAddress.subarray(3)).toLowerCase()}`) };
}

export function composeDhcpRequest(request: DhcpRequest, { macAddress, hostName }: DhcpIdentity): Uint8Array {
  // A DECLINE expects no answer, and may carry nothing that asks for one (table 5).
  const isDecline = request.type === DhcpType.DECLINE;
  const bytes = new Uint8Array(REQUEST_BYTES);
  const view = new DataView(bytes.buffer);
  view.setUint32(0, ETHERNET_REQUEST);
  view.setUint32(Field.xid, request.xid);
  view.setUint16(Field.secs, Math.min(request.seconds, 0xffff));
  if (request.ownAddress) bytes.set(octetsOf(request.ownAddress), Field.ciaddr);
  else if (!isDecline) view.setUint16(Field.flags, BROADCAST_FLAG);
  bytes.set(macAddress, Field.chaddr);
  view.setUint32(Field.cookie, COOKIE);
  let offset: number = Field.options;
  const add = (code: number, value: ArrayLike<number>): void => {
    bytes[offset] = code;
    bytes[offset + 1] = value.length;
    bytes.set(value, offset + 2);
    offset += 2 + value.length;
  };
  add(Option.type, [request.type]);
  add(Option.clientId, joinBytes([ETHERNET], macAddress));
  if (request.wantedAddress) add(Option.requestedAddress, octetsOf(request.wantedAddress));
  if (request.serverId) add(Option.serverId, octetsOf(request.serverId));
  if (!isDecline) {
    add(Option.hostName, hostName);
    add(Option.wanted, request.wantsTimeServers ? [...WANTED, Option.timeServer] : WANTED);
  }
  bytes[offset] = Option.end;
  return bytes;
}

/** Undefined unless it is a well-formed reply to this client's transaction. */
export function parseDhcpReply(
  bytes: Uint8Array,
  xid: number,
  macAddress: Uint8Array,
): DhcpReply | undefined {
  if (bytes.length <= Field.options) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isOurs =
    view.getUint32(Field.xid) === xid &&
    view.getUint32(0) >>> 8 === ETHERNET_REPLY &&
    view.getUint32(Field.cookie) === COOKIE &&
    sameBytes(macAddress, bytes.subarray(Field.chaddr, Field.chaddr + macAddress.length));
  const offsets = isOurs ? findOptions(bytes) : undefined;
  if (!offsets) return undefined;

  const valueOf = (code: number): Uint8Array | undefined => {
    const offset = offsets[code];
    return offset ? bytes.subarray(offset, offset + bytes[offset - 1]) : undefined;
  };
  const durationOf = (code: number): number | undefined => {
    if (valueOf(code)?.length !== 4) return undefined;
    const seconds = view.getUint32(offsets[code]);
    return seconds === FOR_EVER ? Infinity : 1000 * seconds;
  };
  return {
    type: valueOf(Option.type)?.[0],
    serverId: hostAddressIn(valueOf(Option.serverId)),
    address: hostAddressIn(bytes.subarray(Field.yiaddr, Field.yiaddr + 4)),
    netmask: netmaskIn(valueOf(Option.netmask)),
    gateways: hostAddressesIn(valueOf(Option.router)),
    nameServers: hostAddressesIn(valueOf(Option.nameServer)),
    timeServers: hostAddressesIn(valueOf(Option.timeServer)),
    webServers: hostAddressesIn(valueOf(Option.webServer)),
    tftpServer: addressWrittenIn(valueOf(Option.tftpServer)),
    durationMs: durationOf(Option.leaseTime),
    renewalMs: durationOf(Option.renewalTime),
    rebindingMs: durationOf(Option.rebindingTime),
  };
}

/** By code, where each option's value begins; of an option that is repeated or split (RFC 3396), the first part. */
function findOptions(bytes: Uint8Array): Uint16Array | undefined {
  const offsets = new Uint16Array(Option.end);
  const { pad, end: endCode } = Option;
  let stepsLeft = MOST_STEPS;
  const scan = (offset: number, end: number): boolean => {
    while (offset < end && stepsLeft-- > 0) {
      const code = bytes[offset++];
      if (code === endCode) return true;
      if (code === pad) continue;
      offsets[code] ||= offset + 1;
      offset += 1 + bytes[offset];
    }
    return offset === end;
  };
  if (!scan(Field.options, bytes.length)) return undefined;
  const overload = offsets[Option.overload] ? bytes[offsets[Option.overload]] : 0;
  if (overload & OVERLOADS_FILE && !scan(Field.file, Field.cookie)) return undefined;
  if (overload & OVERLOADS_SNAME && !scan(Field.sname, Field.file)) return undefined;
  return offsets;
}

// Option 66 is text, which some servers end with a zero.
function addressWrittenIn(value: Uint8Array | undefined): string | undefined {
  if (!value || value.length > LONGEST_ADDRESS_TEXT) return undefined;
  const zero = value.indexOf(0);
  return parseHostAddress(textOf(zero < 0 ? value : value.subarray(0, zero)));
}
