// URLs (RFC 3986), as far as a reader needs them. Whatever passes here can go into a request line or a header as it is.
import { consistsOf, DIGITS, HEX_DIGITS, LETTERS_AND_DIGITS } from "../text";
import { wireNameOf } from "./dns-message";
import { parseOctets } from "./ipv4";

export const LONGEST_URL = 255;
const NAME_CHARACTERS = `${LETTERS_AND_DIGITS}.-_`;
const TARGET_CHARACTERS = `${LETTERS_AND_DIGITS}/?=&.-_~%!$'()*+,;:@[]`;
const FIRST_MULTICAST = 224;

export interface Url {
  readonly isSecure: boolean;
  /** A name in lower case, or an address. */
  readonly host: string;
  /** Undefined if the host is a name. */
  readonly address: string | undefined;
  readonly port: number;
  /** What the Host header says. */
  readonly authority: string;
  /** The scheme and the authority. */
  readonly origin: string;
  readonly path: string;
  /** Without its question mark. */
  readonly query: string;
  /** The whole of it, which parses to the same again. */
  readonly text: string;
}

/** Undefined unless it is an http or https URL with no user name and no fragment. */
export function parseUrl(text: string): Url | undefined {
  const schemeEnd = text.indexOf("://");
  const scheme = text.slice(0, Math.max(schemeEnd, 0)).toLowerCase();
  if (text.length > LONGEST_URL || (scheme !== "http" && scheme !== "https")) return undefined;
  const [beforeQuery, query = ""] = splitAt("?", text.slice(schemeEnd + "://".length));
  const [hostAndPort, folders = ""] = splitAt("/", beforeQuery);
  const usualPort = scheme === "https" ? 443 : 80;
  const [name, portText = String(usualPort)] = splitAt(":", hostAndPort);
  const host = hostIn(name);
  const port = consistsOf(portText, DIGITS) ? Number(portText) : 0;
  const path = `/${folders}`;
  const target = query ? `${path}?${query}` : path;
  if (!host || port < 1 || port > 65_535 || !isTarget(target)) return undefined;

  const authority = port === usualPort ? host : `${host}:${port}`;
  const origin = `${scheme}://${authority}`;
  const address = parseOctets(host) ? host : undefined;
  const url = { isSecure: scheme === "https", host, address, port, authority, origin, path, query };
  return origin.length + target.length <= LONGEST_URL ? { ...url, text: origin + target } : undefined;
}

/** A whole GET request. Each of the `headers` ends in CR LF. Only a TLS connection is worth keeping afterwards. */
export function requestFor(url: Url, target: string, headers: string): string {
  return `GET ${target} HTTP/1.1\r\nHost: ${url.authority}\r\n${headers}${url.isSecure ? "" : "Connection: close\r\n"}\r\n`;
}

function splitAt(mark: string, text: string): [string, string?] {
  const at = text.indexOf(mark);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

function hostIn(text: string): string | undefined {
  const octets = parseOctets(text);
  if (octets) return octets[0] > 0 && octets[0] < FIRST_MULTICAST ? octets.join(".") : undefined;
  // Certificates never have the final dot.
  const name = (text.endsWith(".") ? text.slice(0, -1) : text).toLowerCase();
  const lastLabel = name.slice(name.lastIndexOf(".") + 1);
  const isMistypedAddress = lastLabel === "" || consistsOf(lastLabel, DIGITS);
  return consistsOf(name, NAME_CHARACTERS) && !isMistypedAddress && wireNameOf(name) ? name : undefined;
}

function isTarget(text: string): boolean {
  for (let at = text.indexOf("%"); at >= 0; at = text.indexOf("%", at + 1))
    if (at + 3 > text.length || !consistsOf(text.slice(at + 1, at + 3), HEX_DIGITS)) return false;
  return consistsOf(text, TARGET_CHARACTERS);
}
