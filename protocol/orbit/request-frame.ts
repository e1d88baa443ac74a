// What surrounds a request's fields. It is worked out when the settings change, so that a tap need not wait for that.
import type { ValuesOf } from "../commands/definition";
import { requestFor, type Url } from "../net/url";
import { type NETWORK_COMMANDS, PAGE_EXTENSIONS } from "./server-commands";

// No URL or header value can hold it.
const QUERY_PLACE = "\t";

export interface RequestFrame {
  /** Up to the question mark. */
  readonly start: string;
  /** The URL's own fields, each ending in `&`. */
  readonly ownQuery: string;
  /** The rest of the request line, and the headers. */
  readonly end: string;
}

export const NO_FRAME: RequestFrame = Object.freeze({ start: "", ownQuery: "", end: "" });

/** The header's whole line, or nothing. */
export function authorizationLine(credentials: string): string {
  return credentials && `Authorization: ${credentials}\r\n`;
}

export function frameFor(url: Url | undefined, settings: ValuesOf<typeof NETWORK_COMMANDS>): RequestFrame {
  const { ROOT, EXT, WN, AUTH } = settings;
  const headers = `User-Agent: ORBIT-HTTP-CLIENT\r\n${authorizationLine(AUTH)}`;
  if (!url) {
    const end = ` HTTP/1.0\r\n${WN ? `Host: ${WN}\r\n` : ""}${headers}\r\n`;
    return { start: `GET /${ROOT}.${PAGE_EXTENSIONS[EXT]}?`, ownQuery: "", end };
  }
  const { path, query } = url;
  const [start, end] = requestFor(url, `${path}?${QUERY_PLACE}`, headers).split(QUERY_PLACE);
  return { start, ownQuery: query === "" || query.endsWith("&") ? query : `${query}&`, end };
}
