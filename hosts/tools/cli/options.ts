// The values of the command line's options. Each parser names what is wrong with a bad one.
import { isIPv4 } from "node:net";
import { InvalidArgumentError } from "commander";
import { PAGE_NAME } from "../../../protocol/orbit/network-syntax";
import { PAGE_EXTENSIONS } from "../../../protocol/orbit/server-commands";
import { COMMAND_TABLE } from "../commands";
import type { Endpoint, Route } from "../../sim/models/lan/real-routes";
import { durationMsIn } from "../script/verb";
import { MOST_READERS } from "../site/identity";
import { versionNumbers } from "../../sim/updates/signed-image";

const LONGEST_DURATION = "30d";

export interface ServerUrl {
  readonly real: Endpoint;
  /** ROOT and EXT as they are stored, if the URL has a path. */
  readonly presets: ReadonlyMap<string, string | undefined>;
}

function parseUrl(text: string): URL {
  const withScheme = text.includes("://") ? text : `http://${text}`;
  if (!URL.canParse(withScheme))
    throw new InvalidArgumentError("It takes an address such as http://127.0.0.1:8080.");
  const url = new URL(withScheme);
  if (url.protocol !== "http:") throw new InvalidArgumentError("A reader speaks plain http only.");
  if (url.port === "0") throw new InvalidArgumentError("The port cannot be 0.");
  if (url.search || url.username)
    throw new InvalidArgumentError("A reader sends no query or user name of yours.");
  return url;
}

function endpointOf(url: URL): Endpoint {
  return { host: url.hostname.replace(/^\[|\]$/g, ""), port: Number(url.port || 80) };
}

export function parseServer(text: string): ServerUrl {
  const url = parseUrl(text);
  if (url.pathname === "/") return { real: endpointOf(url), presets: new Map() };
  const [, page = "", extension = ""] = /^\/([^/]*)\.(\w+)$/.exec(url.pathname) ?? [];
  const values = { ROOT: page, EXT: PAGE_EXTENSIONS.indexOf(extension) };
  if (PAGE_NAME.parse(page) !== page || values.EXT < 0) {
    throw new InvalidArgumentError(
      `A reader asks only for /NAME.EXT, with no folder: NAME is 1 to 8 letters and digits, and EXT one of ${PAGE_EXTENSIONS.join(", ")}.`,
    );
  }
  const presets = Object.entries(values).map(
    ([name, value]) =>
      [name, value === COMMAND_TABLE.named(name)?.factory ? undefined : String(value)] as const,
  );
  return { real: endpointOf(url), presets: new Map(presets) };
}

export function parseRoute(text: string, earlier: Route[] = []): Route[] {
  const sides = text.split("=");
  if (sides.length !== 2) throw new InvalidArgumentError("Write it as 192.168.7.12:80=127.0.0.1:8080.");
  const [virtual, real] = sides.map((side) => endpointOf(parseUrl(side.trim())));
  // URLs read a leading zero as octal, and the reader does not.
  const octets = /^(?:http:\/\/)?([\d.]+)/.exec(sides[0].trim())?.[1].split(".") ?? [];
  const host = octets.map(Number).join(".");
  if (!isIPv4(host))
    throw new InvalidArgumentError("The virtual side must be an IPv4 address, with or without a port.");
  return [...earlier, { virtual: { host, port: virtual.port }, real }];
}

export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("It takes a number up to 65535, or 0 for any free port.");
  return Number(text);
}

export function parseReaders(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) < 1 || Number(text) > MOST_READERS)
    throw new InvalidArgumentError(`It takes a number from 1 to ${MOST_READERS}.`);
  return Number(text);
}

export function parseDurationMs(text: string): number {
  const durationMs = durationMsIn(text.trim());
  if (!(durationMs <= durationMsIn(LONGEST_DURATION)))
    throw new InvalidArgumentError(
      `It takes a time such as 500ms, 90s or 5m, and ${LONGEST_DURATION} at most.`,
    );
  return durationMs;
}

export function parseVersion(text: string): string {
  if (!versionNumbers(text))
    throw new InvalidArgumentError(
      "It takes three numbers from 0 to 65535, with no leading zeros, such as 1.2.0.",
    );
  return text;
}

export function parseMac(text: string): Uint8Array {
  const digits = text.trim().replace(/[:.-]/g, "");
  if (!/^[0-9a-f]{12}$/i.test(digits))
    throw new InvalidArgumentError("It takes six bytes in hex, such as 54:10:EC:9C:42:12.");
  const mac = Uint8Array.from(Buffer.from(digits, "hex"));
  if (mac.every((byte) => byte === 0)) throw new InvalidArgumentError("It cannot be all zeros.");
  return mac;
}

export function parseBytecodeUs(text: string): number {
  const us = /^\d+(\.\d+)?$/.test(text) ? Number(text) : NaN;
  if (!(us >= 0.1 && us <= 10))
    throw new InvalidArgumentError("It takes microseconds from 0.1 to 10, such as 1.5.");
  return us;
}
