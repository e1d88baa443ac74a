// SNTP's one message (RFC 4330, section 4), and the checks of section 5.
import { sameBytes, textOf } from "../text";

export const NONCE_BYTES = 8;
const MESSAGE_BYTES = 48;
const Field = Object.freeze({
  stratum: 1,
  rootDelay: 4,
  rootDispersion: 8,
  referenceId: 12,
  originate: 24,
  receive: 32,
  transmit: 40,
});
const VERSION_4_CLIENT = 0x23;
const SERVER_MODE = 4;
const LEAP_ALARM = 3;
const HIGHEST_STRATUM = 15;
// RFC 5905's MAXDISP. A Windows server that runs on its own clock claims 10 s.
const MOST_ERROR_SECONDS = 16;
const NTP_EPOCH_MS = Date.UTC(1900, 0);
const ERA_MS = 2 ** 32 * 1000;
// This tells which era is meant. It also catches a router that has just started, and a GPS clock that has rolled over.
const EARLIEST_MS = Date.UTC(2025, 0);
const LATEST_MS = Date.UTC(2100, 0);
const KISS_CODES = Object.freeze(["RATE", "DENY", "RSTR"]);

export interface SntpFailure {
  /** Follows the server's address in a sentence. */
  readonly problem: string;
  /** The server has asked to be left alone. */
  readonly isRebuff?: boolean;
}

export interface SntpAnswer {
  /** When the answer left the server. */
  readonly utcMs: number;
  /** How long the server had the question. */
  readonly heldMs: number;
}

/** The nonce stands where the client's time would, so that only someone who saw the question can answer it. */
export function composeSntpQuery(nonce: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(MESSAGE_BYTES);
  bytes[0] = VERSION_4_CLIENT;
  bytes.set(nonce, Field.transmit);
  return bytes;
}

/** Undefined unless it is a server's answer to this question. */
export function parseSntpAnswer(bytes: Uint8Array, nonce: Uint8Array): SntpAnswer | SntpFailure | undefined {
  if (bytes.length < MESSAGE_BYTES || (bytes[0] & 7) !== SERVER_MODE) return undefined;
  if (!sameBytes(nonce, bytes.subarray(Field.originate, Field.receive))) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, MESSAGE_BYTES);
  const stratum = bytes[Field.stratum];
  const code = textOf(bytes.subarray(Field.referenceId, Field.referenceId + 4));
  if (stratum === 0 && KISS_CODES.includes(code))
    return { problem: `turns the reader away with ${code}`, isRebuff: true };
  const errorSeconds =
    (Math.abs(view.getInt32(Field.rootDelay)) / 2 + view.getUint32(Field.rootDispersion)) / 2 ** 16;
  if (
    bytes[0] >> 6 === LEAP_ALARM ||
    stratum === 0 ||
    stratum > HIGHEST_STRATUM ||
    errorSeconds >= MOST_ERROR_SECONDS
  )
    return { problem: "does not know the time itself" };
  const utcMs = timeAt(view, Field.transmit);
  if (!(utcMs < LATEST_MS)) return { problem: "gives a time outside the years 2025 to 2099" };
  return { utcMs, heldMs: utcMs - timeAt(view, Field.receive) || 0 };
}

/** NaN for zero, which stands for no time. */
function timeAt(view: DataView, offset: number): number {
  const seconds = view.getUint32(offset) + view.getUint32(offset + 4) / 2 ** 32;
  const ms = seconds === 0 ? NaN : NTP_EPOCH_MS + 1000 * seconds;
  return ms < EARLIEST_MS ? ms + ERA_MS : ms;
}
