// The kinds of value that say where the reader and its server are.
import { hex, type Syntax } from "../commands/syntax";
import { netmaskIn, NO_ADDRESS, parseHostAddress, parseOctets } from "../net/ipv4";
import { LONGEST_URL, parseUrl } from "../net/url";
import { consistsOf, LETTERS_AND_DIGITS } from "../text";

export const HOST_ADDRESS: Syntax<string> = Object.freeze({
  takes: "a host's IPv4 address, such as 192.168.7.12",
  parse: parseHostAddress,
});

export const GATEWAY_ADDRESS: Syntax<string> = Object.freeze({
  takes: "a host's IPv4 address, or 0.0.0.0 for none",
  parse: (text: string) =>
    parseOctets(text)?.join(".") === NO_ADDRESS ? NO_ADDRESS : parseHostAddress(text),
});

export const NETMASK: Syntax<string> = Object.freeze({
  takes: "a netmask, such as 255.255.255.0",
  parse: (text: string) => netmaskIn(parseOctets(text)),
});

export const FACTORY_PAGE = "orbit";

export const PAGE_NAME: Syntax<string> = Object.freeze({
  takes: "1 to 8 letters and digits; eight or nine zeros restore the factory name",
  parse(text: string) {
    if (text === "00000000" || text === "000000000") return FACTORY_PAGE;
    return text.length <= 8 && consistsOf(text, LETTERS_AND_DIGITS) ? text : undefined;
  },
});

const HOST_NAME_CHARACTERS = `${LETTERS_AND_DIGITS}.-_:`;

export const HOST_NAME: Syntax<string> = Object.freeze({
  takes: "a host name of up to 253 characters, or nothing",
  parse: (text: string) =>
    text === "" || (text.length <= 253 && consistsOf(text, HOST_NAME_CHARACTERS)) ? text : undefined,
});

export const SERVER_URL: Syntax<string> = Object.freeze({
  takes:
    `http:// or https://, a host, and any port, path and query, in up to ${LONGEST_URL} characters; ` +
    "no user name, spaces or #; or nothing",
  parse: (text: string) => (text === "" ? text : parseUrl(text)?.text),
});

const LONGEST_HEADER_VALUE = 560;
const PRINTABLE = `${LETTERS_AND_DIGITS} .-_=+/!"#$%&'()*,:;<>?@[\\]^\`{|}~`;

export const HEADER_VALUE: Syntax<string> = Object.freeze({
  takes: `up to ${LONGEST_HEADER_VALUE} printable ASCII characters, such as Bearer and a token, or nothing`,
  parse: (text: string) =>
    text === "" || (text.length <= LONGEST_HEADER_VALUE && consistsOf(text, PRINTABLE)) ? text : undefined,
});

const DIGEST = hex(64);

export const PINS: Syntax<string> = Object.freeze({
  takes: "64 hex digits, or two such with a comma between them, or nothing",
  parse(text: string) {
    const pins = text === "" ? [] : text.split(",", 3).map((pin) => DIGEST.parse(pin.trim()));
    return pins.length <= 2 && !pins.includes(undefined) ? pins.join() : undefined;
  },
});

export const LONGEST_AUTHORITIES = 560;
const AUTHORITY_CHARACTERS = `${LETTERS_AND_DIGITS}+/=,`;

export const AUTHORITIES: Syntax<string> = Object.freeze({
  takes: `what perigee trust prints, in up to ${LONGEST_AUTHORITIES} characters, or nothing`,
  parse: (text: string) =>
    text === "" || (text.length <= LONGEST_AUTHORITIES && consistsOf(text, AUTHORITY_CHARACTERS))
      ? text
      : undefined,
});
