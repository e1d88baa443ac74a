// Why a TLS connection was not made, in words that an installer can act on. docs/https.md has the cures.
import type { TlsFault } from "./tls-engine";

const RecordType = Object.freeze({ alert: 21, handshake: 22 });
const ALERT_RECORD_BYTES = 7;
const FATAL = 2;
// The dates are known to the hour, and a new certificate must not fail for a clock that is a little slow.
const SLACK_MS = 3_600_000;

export function faultText(fault: TlsFault, host: string, errorCode: number): string {
  switch (fault) {
    case "wrong name":
      return `the server's certificate is not for ${host}; put a name that it has in URL`;
    case "unknown issuer":
      return "the server's certificate has an unknown issuer; have it send its whole chain, or set TLSCA or TLSPIN";
    case "bad authority":
      return "a key in TLSCA is cut short, or is not a key; perigee trust prints the lines for a CA";
    case "wrong key":
      return "the server's key is not the one in TLSPIN";
    case "unfit certificate":
      return "the server's certificate is not meant for a server, or has a weak key or signature";
    case "no memory":
      return "there is not enough memory for the TLS handshake; have the server send fewer certificates";
    case "broken":
      return `the TLS handshake failed, with error -0x${(-errorCode).toString(16)}`;
  }
}

/** Given what has just come in a handshake, says why it ends there, if that is plain to see. */
export function refusalIn(bytes: Uint8Array, isFirst: boolean): string | undefined {
  const isAlert = bytes[0] === RecordType.alert;
  if (isFirst && !isAlert && bytes[0] !== RecordType.handshake)
    return "the server does not speak TLS on this port; check the port in URL";
  const isWhole = bytes.length === ALERT_RECORD_BYTES && bytes[1] === 3 && bytes[3] === 0 && bytes[4] === 2;
  return isAlert && isWhole && bytes[5] === FATAL ? alertText(bytes[6]) : undefined;
}

// RFC 5246, section 7.2, and RFC 6066, section 9.
function alertText(alert: number): string {
  if (alert === 70) return "the server refuses TLS 1.2, and may be set to TLS 1.3 only; allow 1.2 there";
  if (alert === 112) return "the server has no site of the name in URL";
  if (alert === 40 || alert === 71)
    return "the server refuses the handshake; it must allow ECDHE with AES-GCM, and need no client certificate";
  return `the server refuses the handshake, with alert ${alert}; check that it has a certificate for the name in URL`;
}

export function dateProblem(
  validity: { fromMs: number; toMs: number },
  nowMs: number,
  doubtMs: number,
): string | undefined {
  const { fromMs, toMs } = validity;
  if (nowMs + doubtMs + SLACK_MS >= fromMs && nowMs - doubtMs - SLACK_MS <= toMs) return undefined;
  const when = nowMs > toMs ? `expired on ${dayOf(toMs)}` : `is not valid until ${dayOf(fromMs)}`;
  return `the server's certificate ${when}, and the reader's clock says ${dayOf(nowMs)}`;
}

function dayOf(epochMs: number): string {
  return new Date(epochMs).toISOString().slice(0, 10);
}
