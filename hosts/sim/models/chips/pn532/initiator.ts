// The PN532's commands as a reader (UM0701-02, section 7.3), for one target at a time.
import type { Modulation } from "../../cards/air";
import type { AirWork, Field } from "../../cards/field";
import { parametersOfAts } from "../../cards/iso-dep";
import { Misuse } from "../../../errors";
import { IsoDepReader } from "./iso-dep-reader";
import { PlainReader } from "./plain-reader";
import { CiuRegisters } from "./registers";
import { MORE_BIT, type Outcome, Status } from "./status";
import { activateTypeA, type TypeATarget, withCascadeTags } from "./type-a-reader";
import { activateTypeB, reactivateTypeB, type TypeBTarget } from "./type-b-reader";

/** By BrTy. No card here speaks FeliCa (1 and 2) or Jewel (4). */
const MODULATIONS: (Modulation | undefined)[] = ["A", undefined, undefined, "B", undefined];
/** The least and the most InitiatorData for each. */
const INITIATOR_DATA_BYTES = [
  [0, 12],
  [5, 5],
  [5, 5],
  [1, 2],
  [0, 0],
];
const UNANSWERED_TRY_US = 5000;
const TARGET_NUMBER = 1;

/** The bytes after the response code, or undefined for a syntax error. */
export type Reply = number[] | undefined;

type Target = TypeATarget | TypeBTarget;

export class Initiator {
  sendsRats = true;
  activationRetries = Infinity;
  readonly plain: PlainReader;
  readonly registers = new CiuRegisters(() => this.plain.endSession());
  readonly #field: Field;
  #isSearching = false;
  #modulation: Modulation | undefined = "A";
  #target: Target | undefined;
  /** How to talk to the target, while it is selected. */
  #link: IsoDepReader | PlainReader | undefined;

  constructor(field: Field) {
    this.#field = field;
    this.plain = new PlainReader(field);
  }

  *listPassiveTarget(parameters: Uint8Array): AirWork<Reply> {
    const [most, kind] = parameters;
    const data = parameters.subarray(2);
    const sizes = INITIATOR_DATA_BYTES[kind];
    if (!sizes || most < 1 || most > 2 || data.length < sizes[0] || data.length > sizes[1]) return undefined;
    if (most !== 1) throw new Misuse("the PN532 model lists one target only");
    this.#field.switch(true);
    this.#modulation = MODULATIONS[kind];
    this.registers.setUpFor(this.#modulation);
    this.#forget();
    this.#isSearching = true;
    for (let tried = 0; tried <= this.activationRetries; tried++) {
      const target = yield* this.#activate(data);
      if (!target) continue;
      this.#isSearching = false;
      this.#adopt(target);
      return [1, TARGET_NUMBER, ...targetData(target)];
    }
    this.abortSearch();
    return [0];
  }

  /** A search that ends without a target switches the field off (section 3.1.3.10). */
  abortSearch(): void {
    if (this.#isSearching) this.#field.switch(false);
    this.#isSearching = false;
  }

  *dataExchange(parameters: Uint8Array): AirWork<Reply> {
    if (parameters.length === 0) return undefined;
    if (!this.#target || (parameters[0] & ~MORE_BIT) !== TARGET_NUMBER) return [Status.noSuchTarget];
    if (!this.#link) yield* this.#reselect(this.#target);
    const link = this.#link;
    if (!link) return [Status.timeout];
    const data = parameters.subarray(1);
    if (link instanceof PlainReader) return replyOf(yield* link.perform(data));
    const outcome = yield* link.exchange(data, (parameters[0] & MORE_BIT) !== 0);
    if (link.isDeselected) this.#link = undefined;
    return replyOf(outcome);
  }

  *communicateThru(data: Uint8Array): AirWork<Reply> {
    const frame = this.registers.frameOf(data);
    if (frame) return replyOf(yield* this.plain.transceive(frame, this.registers.checksCrc));
    yield this.plain.timeoutUs;
    return [Status.timeout];
  }

  *deselect(parameters: Uint8Array): AirWork<Reply> {
    if (parameters.length !== 1) return undefined;
    if (parameters[0] > (this.#target ? TARGET_NUMBER : 0)) return [Status.noSuchTarget];
    const link = this.#link;
    if (link) yield* link instanceof PlainReader ? link.halt() : link.deselect();
    this.#link = undefined;
    return [Status.ok];
  }

  *release(parameters: Uint8Array): AirWork<Reply> {
    const reply = yield* this.deselect(parameters);
    if (reply?.[0] === Status.ok) this.standBy();
    return reply;
  }

  standBy(): void {
    this.#forget();
    this.#field.switch(false);
  }

  *#activate(data: Uint8Array): AirWork<Target | undefined> {
    if (this.#modulation === "A") return yield* activateTypeA(this.#field, data, this.sendsRats);
    if (this.#modulation === "B") return yield* activateTypeB(this.#field, data[0]);
    yield UNANSWERED_TRY_US;
    return undefined;
  }

  *#reselect(known: Target): AirWork<void> {
    const target =
      "atqb" in known
        ? yield* reactivateTypeB(this.#field, known)
        : yield* activateTypeA(this.#field, withCascadeTags(known.uid), known.ats !== undefined);
    if (target) this.#adopt(target);
  }

  #adopt(target: Target): void {
    this.#target = target;
    if ("atqb" in target) this.#link = new IsoDepReader(this.#field, "B", target.parameters);
    else
      this.#link = target.ats ? new IsoDepReader(this.#field, "A", parametersOfAts(target.ats)) : this.plain;
  }

  #forget(): void {
    this.#target = this.#link = undefined;
    this.plain.endSession();
  }
}

function targetData(target: Target): number[] {
  if ("atqb" in target) return [...target.atqb, target.attribAnswer.length, ...target.attribAnswer];
  const { atqa, sak, uid, ats = [] } = target;
  return [atqa[1], atqa[0], sak, uid.length, ...uid, ...ats];
}

function replyOf(outcome: Outcome | undefined): Reply {
  return outcome && [outcome.status, ...(outcome.data ?? [])];
}
