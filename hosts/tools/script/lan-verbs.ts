// The lines that steer the virtual LAN: its faults, and its DHCP and DNS servers.
import { isIPv4 } from "node:net";
import { InputError } from "../../sim/errors";
import { choice, delayUsIn, durationMsIn, lanVerb, shareIn, type Verb } from "./verb";

const LONGEST_TTL_SECONDS = 2 ** 31 - 1;
const LONGEST_LEASE_SECONDS = 2 ** 32 - 2;
const MOST_ADDRESSES = 8;
const LONGEST_NAME = 253;

function secondsIn(text: string, most: number): number {
  const seconds = /^\d+$/.test(text) ? Number(text) : durationMsIn(text) / 1000;
  if (!Number.isInteger(seconds) || seconds > most)
    throw new InputError(`the time is whole seconds, such as 60s or 5m, and ${most}s at most`);
  return seconds;
}

// As on the reader, padding is never octal.
function addressIn(text: string): string {
  const address = text.replace(/\b0+(?=\d)/g, "");
  if (!isIPv4(address)) throw new InputError(`"${text.slice(0, 20)}" is not an IPv4 address`);
  return address;
}

function addressesIn(text: string): string {
  const addresses = text.split(/ ?, ?| /).map(addressIn);
  if (addresses.length > MOST_ADDRESSES)
    throw new InputError(`a list holds ${MOST_ADDRESSES} addresses at most`);
  return addresses.join();
}

function nameIn(text: string): string {
  if (text.length > LONGEST_NAME || !/^[\w-]{1,63}(\.[\w-]{1,63})*\.?$/.test(text))
    throw new InputError(`"${text.slice(0, 20)}" is not a host name`);
  return text;
}

export const LAN_VERBS: Verb[] = [
  lanVerb("lan loss|duplicate 20%", "of the packets each way", /^(loss|duplicate) (.+)$/, (fault, text) => {
    const share = shareIn(text);
    return ({ faults }) => (faults[fault === "loss" ? "loss" : "duplication"] = share);
  }),
  lanVerb(
    "lan delay|jitter 50ms",
    "added to each packet each way; jitter is random, and reorders",
    /^(delay|jitter) (.+)$/,
    (fault, text) => {
      const delayUs = delayUsIn(text);
      return ({ faults }) => (faults[fault === "delay" ? "delayUs" : "jitterUs"] = delayUs);
    },
  ),
  {
    usage: "lan negotiate 2.5s",
    meaning: "how long the link takes to come up, from the next time on",
    parse(rest) {
      const text = /^negotiate\s+(.+)$/i.exec(rest)?.[1];
      if (text === undefined) return undefined;
      const delayUs = delayUsIn(text);
      return [({ hardware }) => (hardware.ethernet.negotiationUs = delayUs)];
    },
  },
  lanVerb(
    "lan block 30s",
    "how long the switch then passes nothing, as in spanning tree",
    /^block (.+)$/,
    (text) => {
      const delayUs = delayUsIn(text);
      return (lan) => (lan.blockingUs = delayUs);
    },
  ),
  lanVerb("lan host ADDRESS", "put another device at this address", /^host (.+)$/, (text) => {
    const address = addressIn(text);
    return (lan) => lan.host(address);
  }),
  lanVerb("lan seed 7", "the same seed gives the same faults", /^seed (\d{1,15})$/, (seed) => {
    return ({ faults }) => faults.seed(Number(seed));
  }),
  choice("dhcp", ["on", "off", "nak"], "the DHCP server; nak refuses every request", (board, mode) => {
    board.hardware.lan.dhcp.mode = mode;
  }),
  lanVerb("dhcp lease 60s|infinite", "the length of its leases", /^lease (.+)$/, (text) => {
    const seconds = text === "infinite" ? Infinity : secondsIn(text, LONGEST_LEASE_SECONDS);
    return ({ dhcp }) => (dhcp.leaseSeconds = seconds);
  }),
  lanVerb(
    "dhcp pool ADDRESS",
    "the address that it leases; it refuses the old one",
    /^pool (.+)$/,
    (text) => {
      const address = addressIn(text);
      return ({ dhcp }) => (dhcp.poolStart = address);
    },
  ),
  lanVerb(
    "dhcp option 1|3|6|42|66|72 ADDRESS|none",
    "netmask, router, DNS, time, TFTP or web server",
    /^option (1|3|6|42|66|72) (.+)$/,
    (code, text) => {
      const addresses = text === "none" ? undefined : addressesIn(text);
      return ({ dhcp }) => dhcp.setOption(Number(code), addresses);
    },
  ),
  choice(
    "dns",
    ["on", "off"],
    "the DNS server",
    (board, word) => (board.hardware.lan.dns.isOn = word === "on"),
  ),
  lanVerb(
    "dns NAME ADDRESS|NAME|none [TTL]",
    "give it addresses or an alias, or take them away",
    /^(\S+) (\S+)(?: (.+))?$/,
    (owner, text, ttl) => {
      const name = nameIn(owner);
      const target = text === "none" ? undefined : /^[\d.,]+$/.test(text) ? addressesIn(text) : nameIn(text);
      const seconds = ttl === undefined ? undefined : secondsIn(ttl, LONGEST_TTL_SECONDS);
      return ({ dns }) => dns.setRecord(name, target, seconds);
    },
  ),
];
