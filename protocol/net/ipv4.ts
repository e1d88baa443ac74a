import { consistsOf, DIGITS } from "../text";

export const NO_ADDRESS = "0.0.0.0";
export const BROADCAST = "255.255.255.255";
/** Of several routers, servers or name servers, this many are kept. */
export const MOST_ALTERNATIVES = 4;

export function octetsOf(address: string): number[] {
  return address.split(".").map(Number);
}

/** The first four bytes, if they are an address that a host can have. */
export function hostAddressIn(octets: ArrayLike<number> | undefined): string | undefined {
  if (!octets || octets.length < 4 || octets[0] === 0 || octets[0] === 127 || octets[0] >= 224)
    return undefined;
  return `${octets[0]}.${octets[1]}.${octets[2]}.${octets[3]}`;
}

/** Of a list of addresses, the first few that a host can have. Undefined if there are none. */
export function hostAddressesIn(octets: Uint8Array | undefined): string[] | undefined {
  if (!octets) return undefined;
  const addresses: string[] = [];
  for (let at = 0, end = Math.min(octets.length, 4 * MOST_ALTERNATIVES); at < end; at += 4) {
    const address = hostAddressIn(at === 0 ? octets : octets.subarray(at));
    if (address) addresses.push(address);
  }
  return addresses.length > 0 ? addresses : undefined;
}

/** Padding is dropped, and is never octal. */
export function parseOctets(text: string): number[] | undefined {
  const parts = text.split(".", 5);
  const isOctet = (part: string): boolean => part.length <= 3 && consistsOf(part, DIGITS) && +part <= 255;
  return parts.length === 4 && parts.every(isOctet) ? parts.map(Number) : undefined;
}

export function parseHostAddress(text: string): string | undefined {
  return hostAddressIn(parseOctets(text));
}

export function netmaskIn(octets: Uint8Array | number[] | undefined): string | undefined {
  if (!octets || octets.length < 4) return undefined;
  const hostBits = ~((octets[0] << 24) | (octets[1] << 16) | (octets[2] << 8) | octets[3]);
  return hostBits >= 0 && (hostBits & (hostBits + 1)) === 0 ? octets.slice(0, 4).join(".") : undefined;
}
