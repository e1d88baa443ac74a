// What the PN532's own firmware does on the air to find and select a Type B card.
import { withCrc } from "../../cards/air";
import type { AirWork, Field } from "../../cards/field";
import type { LinkParameters } from "../../cards/iso-dep";
import { FSDI } from "./iso-dep-reader";
import { type Outcome, outcomeOf, Status } from "./status";

// "Timeout control of ~5 ms" (UM0701-02, section 7.3.5).
const ANSWER_US = 5000;
// An ATQB starts within 7680/fc (ISO 14443-3).
const SLOT_US = 570;
const MOST_SLOTS_EXPONENT = 4;
const REQB = 0x05;
const WAKE_UP_BIT = 0x08;
const ATQB_BYTES = 12;

export interface TypeBTarget {
  readonly atqb: Uint8Array;
  readonly attribAnswer: Uint8Array;
  readonly parameters: LinkParameters;
}

export function* activateTypeB(field: Field, afi: number): AirWork<TypeBTarget | undefined> {
  let heard = yield* ask(field, [REQB, afi, 0], ANSWER_US);
  // Cards that answer together are given more and more time slots to choose from.
  for (let exponent = 2; exponent <= MOST_SLOTS_EXPONENT; exponent++) {
    if (heard.data || heard.status === Status.timeout) break;
    for (let slot = 0; slot < 2 ** exponent && !heard.data; slot++) {
      const inSlot = yield* ask(field, slot === 0 ? [REQB, afi, exponent] : [(slot << 4) | REQB], SLOT_US);
      if (inSlot.data) heard = inSlot;
    }
  }
  return heard.data?.length === ATQB_BYTES ? yield* select(field, heard.data) : undefined;
}

/** Wakes a card that was deselected. */
export function* reactivateTypeB(field: Field, { atqb }: TypeBTarget): AirWork<TypeBTarget | undefined> {
  const { status } = yield* ask(field, [REQB, 0x00, WAKE_UP_BIT], ANSWER_US);
  return status === Status.timeout ? undefined : yield* select(field, atqb);
}

function* select(field: Field, atqb: Uint8Array): AirWork<TypeBTarget | undefined> {
  const { data } = yield* ask(field, [0x1d, ...atqb.subarray(1, 5), 0x00, FSDI, 0x01, 0x00], ANSWER_US);
  const parameters = { fsci: atqb[10] >> 4, fwi: atqb[11] >> 4, supportsCid: (atqb[11] & 1) === 1 };
  return data && { atqb, attribAnswer: data, parameters };
}

function* ask(field: Field, command: number[], timeoutUs: number): AirWork<Outcome> {
  return outcomeOf(yield* field.exchange(withCrc(command, "B"), timeoutUs));
}
