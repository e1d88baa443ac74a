// The PN532's command set (UM0701-02, chapter 7), as far as it is modelled.
import type { AirWork, Field } from "../../cards/field";
import { Misuse } from "../../errors";
import { activate, halt, type Target } from "./type-a-reader";

const SAM_CONFIGURATION = 0x14;
const STATUS_OK = 0x00;
const STATUS_NO_SUCH_TARGET = 0x27;
const RETRY_FOR_EVER = 0xff;

/** The bytes after the response code, or undefined for a syntax error. */
type Answer = number[] | undefined;

/** The chip's settings and its commands, from one reset to the next. */
export class Pn532Commands {
  drivesInterrupt = false;
  readonly #field: Field;
  #isLowVbat = true;
  #activationRetries = RETRY_FOR_EVER;
  #target: Target | undefined;
  #isTargetHalted = false;

  constructor(field: Field) {
    this.#field = field;
    field.switch(false);
  }

  *run(code: number, parameters: Uint8Array): AirWork<Answer> {
    if (this.#isLowVbat && code !== SAM_CONFIGURATION) {
      throw new Misuse("the PN532's first command after a reset must be SAMConfiguration");
    }
    switch (code) {
      case 0x00:
        if (parameters[0] !== 0x00)
          throw new Misuse(`the PN532's Diagnose test ${parameters[0]} is not modelled`);
        return [...parameters];
      case 0x02:
        return parameters.length === 0 ? [0x32, 0x01, 0x06, 0x07] : undefined;
      case SAM_CONFIGURATION:
        return this.#configureSam(parameters);
      case 0x32:
        return this.#configureRf(parameters);
      case 0x44:
        return yield* this.#deselect(parameters);
      case 0x4a:
        return yield* this.#listPassiveTarget(parameters);
      default:
        throw new Misuse(`the PN532's command ${code.toString(16)} is not modelled`);
    }
  }

  #configureSam([mode, , usesInterrupt = 1]: Uint8Array): Answer {
    if (mode !== 0x01) return undefined;
    this.#isLowVbat = false;
    this.drivesInterrupt = usesInterrupt === 1;
    return [];
  }

  #configureRf([item, ...data]: Uint8Array): Answer {
    if (item === 0x01 && data.length === 1) this.#field.switch((data[0] & 1) === 1);
    else if (item === 0x05 && data.length === 3) this.#activationRetries = data[2];
    else if (item === 0x01 || item === 0x05) return undefined;
    else throw new Misuse(`the PN532's RFConfiguration item ${item} is not modelled`);
    return [];
  }

  *#listPassiveTarget(parameters: Uint8Array): AirWork<Answer> {
    const [most, modulation] = parameters;
    const wanted = parameters.subarray(2);
    if (parameters.length < 2 || most < 1 || most > 2 || modulation > 4 || wanted.length > 12)
      return undefined;
    if (most !== 1 || modulation !== 0) throw new Misuse("the PN532 model lists one Type A target only");
    this.#field.switch(true);
    this.#target = undefined;
    const tries = this.#activationRetries === RETRY_FOR_EVER ? Infinity : this.#activationRetries + 1;
    for (let tried = 0; tried < tries; tried++) {
      const target = yield* activate(this.#field, wanted, true);
      if (!target) continue;
      this.#target = target;
      this.#isTargetHalted = false;
      const { atqa, sak, uid, ats = [] } = target;
      return [1, 1, atqa[1], atqa[0], sak, uid.length, ...uid, ...ats];
    }
    return [0];
  }

  *#deselect(parameters: Uint8Array): AirWork<Answer> {
    if (parameters.length !== 1) return undefined;
    const target = this.#target;
    if (parameters[0] > (target ? 1 : 0)) return [STATUS_NO_SUCH_TARGET];
    if (target && !this.#isTargetHalted) yield* halt(this.#field, target);
    this.#isTargetHalted = true;
    return [STATUS_OK];
  }
}
