import { type RandomSource, seededRandom } from "../../random";
import { type Answer, type Frame, withCrc, withoutCrc } from "./air";
import type { Card } from "./field";
import type { TypeBFlaw } from "./flaws";
import type { LinkParameters } from "./iso-dep";
import { type IsoDepBehaviour, IsoDepSession } from "./iso-dep-card";

const REQB = 0x05;
const WAKE_UP_BIT = 0x08;
const ATTRIB = 0x1d;
const HLTB = 0x50;
const ATQB = 0x50;
const PUPI_BYTES = 4;
const SPEAKS_ISO_DEP = 0x01;

export interface TypeBIdentity {
  /** The PUPI. */
  readonly uid: Uint8Array;
  /** The application family. */
  readonly afi: number;
  readonly parameters: LinkParameters;
  readonly flaw?: TypeBFlaw;
}

type State =
  | { name: "idle" | "declared" | "halt" }
  | { name: "requested"; slot: number }
  | { name: "active"; session: IsoDepSession };

/** The states of ISO 14443-3 Type B, with its time slots, leading to ISO 14443-4. */
export class TypeBCard implements Card {
  uid: Uint8Array;
  readonly #identity: TypeBIdentity;
  readonly #isoDep: IsoDepBehaviour;
  readonly #random: RandomSource;
  #state: State = { name: "idle" };

  constructor(identity: TypeBIdentity, isoDep: IsoDepBehaviour) {
    this.uid = identity.uid;
    this.#identity = identity;
    this.#isoDep = isoDep;
    this.#random = seededRandom(`slots ${identity.uid.join()}`);
  }

  losePower(): void {
    this.#rest("idle");
  }

  hear(frame: Frame): Answer | undefined {
    if (frame.modulation !== "B") return this.#hearTypeA();
    const command = withoutCrc(frame);
    if (!command) return undefined;
    const state = this.#state;
    const isNamed = Buffer.compare(command.subarray(1, 5), this.uid) === 0;
    if (
      command[0] === HLTB &&
      command.length === 5 &&
      isNamed &&
      (state.name === "declared" || state.name === "active")
    ) {
      if (this.#identity.flaw === "ignores-halt") return undefined;
      this.#rest("halt");
      return withCrc([0x00], "B");
    }
    if (state.name === "active") {
      const answer = state.session.hear(frame);
      if (state.session.isDeselected) this.#rest("halt");
      return answer;
    }
    if (command[0] === REQB && command.length === 3) return this.#hearRequest(command);
    if (state.name === "requested" && command.length === 1 && command[0] === ((state.slot << 4) | REQB))
      return this.#declare();
    if (state.name === "declared" && command[0] === ATTRIB && command.length >= 9 && isNamed)
      return this.#activate(command);
    return undefined;
  }

  /** Type A's pauses in the field may send a card back to idle (ISO 14443-3, 5.2.2), or restart it. */
  #hearTypeA(): undefined {
    const { flaw } = this.#identity;
    if (flaw === "new-id-after-type-a" && this.#state.name !== "idle") this.uid = this.#random(PUPI_BYTES);
    if (flaw === "new-id-after-type-a" || flaw === "idle-after-type-a") this.#rest("idle");
  }

  #hearRequest([, afi, options]: Uint8Array): Answer | undefined {
    const isHalted = this.#state.name === "halt";
    if (isHalted && !(options & WAKE_UP_BIT)) return undefined;
    // Zero stands for every family, and X0 for every member of family X.
    const own = this.#identity.afi;
    if (afi !== 0 && afi !== own && afi !== (own & 0xf0)) return this.#rest(isHalted ? "halt" : "idle");
    const slots = 2 ** Math.min(options & 0x07, 4);
    const slot = slots === 1 ? 0 : this.#random(1)[0] % slots;
    this.#state = { name: "requested", slot };
    return slot === 0 ? this.#declare() : undefined;
  }

  #declare(): Answer {
    this.#state = { name: "declared" };
    const { fsci, fwi, supportsCid } = this.#identity.parameters;
    const protocol = [0x00, (fsci << 4) | SPEAKS_ISO_DEP, (fwi << 4) | Number(supportsCid)];
    return withCrc([ATQB, ...this.uid, this.#identity.afi, 0, 0, 0, ...protocol], "B");
  }

  #activate(attrib: Uint8Array): Answer {
    const { parameters } = this.#identity;
    const activation = { fsdi: attrib[6] & 0x0f, cid: parameters.supportsCid ? attrib[8] & 0x0f : 0 };
    this.#state = { name: "active", session: new IsoDepSession(this.#isoDep, parameters, activation) };
    return withCrc([activation.cid], "B");
  }

  #rest(name: "idle" | "halt"): undefined {
    if (this.#state.name === "active") this.#isoDep.application.reset();
    const { flaw } = this.#identity;
    const startsAfresh = flaw === "new-id-after-halt" && name === "halt";
    if (startsAfresh) this.uid = this.#random(PUPI_BYTES);
    this.#state = { name: flaw === "wakes" || startsAfresh ? "idle" : name };
  }
}
