import { consistsOf, DIGITS } from "../text";

export const NO_ADDRESS = "0.0.0.0";
export const BROADCAST = "255.255.255.255";
/** Whoever gets a datagram at this port throws it away. */
export const DISCARD_PORT = 9;

export function octetsOf(address: string): number[] {
  return address.split(".").map(Number);
}

/** The first four bytes, if they are an address that a host can have. */
export function hostAddressIn(octets: ArrayLike<number> | undefined): string | undefined {
  if (!octets || octets.length < 4 || octets[0] === 0 || octets[0] === 127 || octets[0] >= 224)
    return undefined;
  return `${octets[0]}.${octets[1]}.${octets[2]}.${octets[3]}`;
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
