// What the allow-list makes of a tap.
import { hexOf, utf8Of } from "../../text";
import type { CardRequest } from "../requests";
import type { Decision } from "../../reader/tap-log";
import type { Parts } from "./parts";
import { type AllowList, Expiry } from "../../access/stores";
import { DIGEST_DIGITS } from "./syntax";

// A try that times out takes all of HRTM, and so ends just after a person's patience.
const TIME_OUT_SLACK_MS = 500;

export function decisionOn({ uid, data, atMs }: CardRequest, list: AllowList, parts: Parts): Decision {
  const { devices, clock } = parts;
  const entry = list.find(
    uid,
    () => data && hexOf(devices.hmacSha256(utf8Of(uid), utf8Of(data))).slice(0, DIGEST_DIGITS),
  );
  if (!entry) return "unlisted";
  if (!entry.hasItsData) return "baddata";
  if (entry.expiresS !== Expiry.never) {
    if (!clock.isSet) return "noclock";
    if (clock.epochMsAt(atMs) >= 1000 * entry.expiresS) return "expired";
  }
  return devices.timers.now() - atMs > parts.patienceMs + TIME_OUT_SLACK_MS ? "late" : "granted";
}
