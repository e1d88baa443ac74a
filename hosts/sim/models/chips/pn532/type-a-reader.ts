// What the PN532's own firmware does on the air to find and select a Type A card.
import { bitsOf, frameOf, frameOfBits, withCrc, withoutCrc } from "../../cards/air";
import type { AirWork, Field } from "../../cards/field";
import { frameBytesOf } from "../../cards/iso-dep";
import { FSDI } from "./iso-dep-reader";

// "Timeout control of ~5 ms" (UM0701-02, section 7.3.5).
const ANSWER_US = 5000;
const CASCADE_TAG = 0x88;
const CASCADE_BIT = 0x04;
const ISO_DEP_BIT = 0x20;

export interface TypeATarget {
  /** As on the air: low byte first. */
  readonly atqa: Uint8Array;
  readonly sak: number;
  readonly uid: number[];
  readonly ats?: Uint8Array;
}

/** `wanted` is a UID with its cascade tags, or empty for any card that is not halted. */
export function* activateTypeA(
  field: Field,
  wanted: Uint8Array,
  sendsRats: boolean,
): AirWork<TypeATarget | undefined> {
  const request = yield* field.exchange(frameOf([wanted.length > 0 ? 0x52 : 0x26], 7), ANSWER_US);
  if (!request) return undefined;
  const atqa = request.collisionAt === undefined ? request.frame.bytes : new Uint8Array(2);

  const uid: number[] = [];
  for (const [level, select] of [0x93, 0x95, 0x97].entries()) {
    const given = wanted.subarray(4 * level, 4 * level + 4);
    const part = given.length === 4 ? [...given] : yield* resolveCollisions(field, select);
    if (!part) return undefined;
    const check = part.reduce((total, byte) => total ^ byte);
    const answer = yield* field.exchange(withCrc([select, 0x70, ...part, check]), ANSWER_US);
    // Cards that share this part of their UIDs may differ in the rest of the SAK, but agree that more follows.
    const isShared = answer?.collisionAt !== undefined && answer.frame.bytes[0] & CASCADE_BIT;
    const sak = isShared ? CASCADE_BIT : answer && withoutCrc(answer.frame)?.[0];
    if (sak === undefined) return undefined;
    uid.push(...part.slice(sak & CASCADE_BIT ? 1 : 0));
    if (sak & CASCADE_BIT) continue;
    if (!sendsRats || !(sak & ISO_DEP_BIT)) return { atqa, sak, uid };
    const reply = yield* field.exchange(withCrc([0xe0, FSDI << 4]), ANSWER_US);
    const ats = reply && withoutCrc(reply.frame);
    return ats && reply.frame.bytes.length <= frameBytesOf(FSDI) ? { atqa, sak, uid, ats } : undefined;
  }
  return undefined;
}

export function withCascadeTags(uid: number[]): Uint8Array {
  if (uid.length <= 4) return Uint8Array.from(uid);
  return Uint8Array.of(CASCADE_TAG, ...uid.slice(0, 3), ...withCascadeTags(uid.slice(3)));
}

function* resolveCollisions(field: Field, select: number): AirWork<number[] | undefined> {
  const known: number[] = [];
  while (known.length < 40) {
    const nvb = ((2 + (known.length >> 3)) << 4) | (known.length & 7);
    const answer = yield* field.exchange(
      frameOfBits([...bitsOf(frameOf([select, nvb])), ...known]),
      ANSWER_US,
    );
    if (!answer) return undefined;
    known.push(...bitsOf(answer.frame).slice(0, (answer.collisionAt ?? Infinity) + 1));
  }
  const bytes = [...frameOfBits(known).bytes];
  return bytes.reduce((total, byte) => total ^ byte) === 0 ? bytes.slice(0, 4) : undefined;
}
