import type { KeyObject } from "node:crypto";

/** What TLS costs an ESP32 in board time. The signatures are Espressif's figures, and the rest estimates. */
export const TlsCostUs = Object.freeze({
  /** Clearing the buffers, copying the session, and writing the hello. */
  hello: 4000,
  step: 500,
  /** Deriving the keys, and the two Finished messages. All that a resumed handshake adds. */
  finish: 12_000,
  /** Making a key on P-256, and agreeing on a secret. */
  keyExchange: 330_000,
  parseCertificate: 5000,
  /** AES-GCM in software. */
  record: 250,
  recordByte: 0.8,
});

export function signatureCheckUs(key: KeyObject): number {
  const { modulusLength, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (modulusLength) return 23_000 * (modulusLength / 2048) ** 2;
  return namedCurve === "prime256v1" ? 302_000 : 575_000;
}
