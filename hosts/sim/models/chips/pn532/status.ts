// The status byte of the PN532's initiator commands (UM0701-02, section 7.1).
import { withoutCrc } from "../../cards/air";
import type { Reception } from "../../cards/field";

export const Status = Object.freeze({
  ok: 0x00,
  timeout: 0x01,
  crc: 0x02,
  collision: 0x06,
  protocol: 0x0b,
  overflow: 0x0e,
  format: 0x13,
  authentication: 0x14,
  noSuchTarget: 0x27,
});
/** In a status byte, or beside a target's number: more of the message follows. */
export const MORE_BIT = 0x40;
/** What fits in a reply after its status. */
export const LONGEST_DATA = 262;

export interface Outcome {
  readonly status: number;
  readonly data?: Uint8Array;
}

/** For an answer that should end in a CRC. A 4-bit ACK or NAK has none, and so is an error. */
export function outcomeOf(reception: Reception | undefined, checksCrc = true): Outcome {
  if (!reception) return { status: Status.timeout };
  if (reception.collisionAt !== undefined) return { status: Status.collision };
  const data = checksCrc ? withoutCrc(reception.frame) : reception.frame.bytes;
  if (!data) return { status: Status.crc };
  return data.length > LONGEST_DATA ? { status: Status.overflow } : { status: Status.ok, data };
}
