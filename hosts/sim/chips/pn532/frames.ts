// The PN532's host frames (UM0701-02, section 6.2.1).

export const ACK_FRAME = Uint8Array.of(0x00, 0x00, 0xff, 0x00, 0xff, 0x00);
export const ERROR_FRAME = Uint8Array.of(0x00, 0x00, 0xff, 0x01, 0xff, 0x7f, 0x81, 0x00);

const MAX_BODY = 265;

export type HostFrame = { kind: "ack" | "nack" | "damaged" } | { kind: "information"; body: Uint8Array };

const checksum = (bytes: Iterable<number>): number =>
  -[...bytes].reduce((total, byte) => total + byte, 0) & 0xff;

export function decodeFrame(bytes: Uint8Array): HostFrame {
  const start = bytes.findIndex((byte, index) => byte === 0x00 && bytes[index + 1] === 0xff);
  const frame = bytes.subarray(start + 2);
  if (start < 0 || frame.length < 2) return { kind: "damaged" };
  if (frame[0] === 0x00 && frame[1] === 0xff) return { kind: "ack" };
  if (frame[0] === 0xff && frame[1] === 0x00) return { kind: "nack" };

  const isExtended = frame[0] === 0xff && frame[1] === 0xff;
  const [lengthField, rest] = isExtended
    ? [frame.subarray(2, 5), frame.subarray(5)]
    : [frame.subarray(0, 2), frame.subarray(2)];
  const length = isExtended ? (lengthField[0] << 8) | lengthField[1] : lengthField[0];
  const isIntact =
    checksum(lengthField) === 0 &&
    length <= MAX_BODY &&
    rest.length > length &&
    checksum(rest.subarray(0, length + 1)) === 0;
  return isIntact ? { kind: "information", body: rest.subarray(0, length) } : { kind: "damaged" };
}

export function encodeFrame(body: number[]): Uint8Array {
  const length = body.length > 0xff ? [body.length >> 8, body.length & 0xff] : [body.length];
  const marker = body.length > 0xff ? [0xff, 0xff] : [];
  return Uint8Array.from([
    0x00,
    0x00,
    0xff,
    ...marker,
    ...length,
    checksum(length),
    ...body,
    checksum(body),
    0x00,
  ]);
}
