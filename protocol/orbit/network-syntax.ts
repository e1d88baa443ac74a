// The kinds of value that say where the reader and its server are.
import type { Syntax } from "../commands/syntax";
import { netmaskIn, NO_ADDRESS, parseHostAddress, parseOctets } from "../net/ipv4";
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
