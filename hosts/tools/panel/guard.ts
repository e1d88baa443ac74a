// Any site that the user visits can have their browser call a port on loopback. These rules keep such calls out.
import type { IncomingMessage } from "node:http";

export const PROTECTIVE_HEADERS = Object.freeze({
  "Content-Security-Policy": [
    "default-src 'none'",
    ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
    ...["base-uri", "form-action", "frame-ancestors", "trusted-types"].map((name) => `${name} 'none'`),
    // The browser itself then refuses to take any string as markup.
    "require-trusted-types-for 'script'",
  ].join("; "),
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cache-Control": "no-store",
});

export function objectionTo({ headers, method }: IncomingMessage): string | undefined {
  const { host = "", origin, "sec-fetch-site": site = "none" } = headers;
  // A site can point its own name at 127.0.0.1, but the browser still sends that name. The port may be a forwarded one.
  if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/i.test(host))
    return "the panel answers only as 127.0.0.1 or localhost";
  const isOurs = origin === `http://${host}`;
  if ((origin !== undefined && !isOurs) || !["none", "same-origin"].includes(site))
    return "the panel takes no requests from other sites; enter its address yourself";
  return method === "GET" || isOurs ? undefined : "an action must come from the panel's own page";
}
