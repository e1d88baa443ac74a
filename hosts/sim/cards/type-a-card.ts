import { bitsOf, type Frame, frameOf, frameOfBits, withCrc, withoutCrc } from "./air";
import type { Card } from "./field";

const REQA = 0x26;
const WUPA = 0x52;
const HLTA = 0x50;
const RATS = 0xe0;
const DESELECT = 0xc2;
const SEL = [0x93, 0x95, 0x97];
const NVB_SELECT = 0x70;
const CASCADE_TAG = 0x88;
const SAK_UID_INCOMPLETE = 0x04;
const SAK_ISO_DEP = 0x20;

export interface TypeAIdentity {
  readonly uid: Uint8Array;
  /** Without the two bits that give the UID's size. */
  readonly atqa: number;
  readonly sak: number;
  /** With its length byte. Only ISO 14443-4 cards have one. */
  readonly ats?: Uint8Array;
}

type State = { name: "idle" | "halt" | "active" | "protocol" } | { name: "ready"; level: number };

/** The states of ISO 14443-3, and the way into and out of ISO 14443-4. */
export class TypeACard implements Card {
  readonly uid: Uint8Array;
  readonly #identity: TypeAIdentity;
  /** For each cascade level, four bytes and their check byte. */
  readonly #levels: number[][] = [];
  #state: State = { name: "idle" };
  /** A card that WUPA woke from HALT goes back there after anything unexpected. */
  #restsIn: "idle" | "halt" = "idle";

  constructor(identity: TypeAIdentity) {
    this.uid = identity.uid;
    this.#identity = identity;
    for (const rest = [...identity.uid]; rest.length > 0;) {
      const part = rest.length > 4 ? [CASCADE_TAG, ...rest.splice(0, 3)] : rest.splice(0, 4);
      this.#levels.push([...part, part.reduce((check, byte) => check ^ byte)]);
    }
  }

  losePower(): void {
    this.#state = { name: (this.#restsIn = "idle") };
  }

  hear(frame: Frame): Frame | undefined {
    if (frame.modulation === "B") return undefined;
    const state = this.#state;
    switch (state.name) {
      case "idle":
      case "halt":
        return this.#hearRequest(frame, state.name);
      case "ready":
        return this.#hearSelection(frame, state.level);
      case "active":
        return this.#hearCommand(withoutCrc(frame));
      case "protocol":
        if (withoutCrc(frame)?.[0] !== DESELECT) return undefined;
        this.#state = { name: "halt" };
        return withCrc([DESELECT]);
    }
  }

  #hearRequest({ bytes, bits }: Frame, from: "idle" | "halt"): Frame | undefined {
    if (bits !== 7 || (bytes[0] !== WUPA && (bytes[0] !== REQA || from === "halt"))) return undefined;
    this.#restsIn = from;
    this.#state = { name: "ready", level: 0 };
    const atqa = this.#identity.atqa | ((this.#levels.length - 1) << 6);
    return frameOf([atqa & 0xff, atqa >> 8]);
  }

  #hearSelection(frame: Frame, level: number): Frame | undefined {
    const [select, nvb] = frame.bytes;
    const own = this.#levels[level];
    if (frame.bits < 16 || select !== SEL[level]) return this.#rest();
    if (nvb !== NVB_SELECT) {
      if (frame.bits !== 8 * (nvb >> 4) + (nvb & 0x0f)) return this.#rest();
      const known = bitsOf(frame).slice(16);
      const ownBits = bitsOf(frameOf(own));
      return known.every((bit, index) => bit === ownBits[index])
        ? frameOfBits(ownBits.slice(known.length))
        : undefined;
    }
    if (withoutCrc(frame)?.subarray(2).join() !== own.join()) return this.#rest();
    const { sak } = this.#identity;
    const isComplete = level === this.#levels.length - 1;
    this.#state = isComplete ? { name: "active" } : { name: "ready", level: level + 1 };
    return withCrc([isComplete ? sak : SAK_UID_INCOMPLETE | (sak & SAK_ISO_DEP)]);
  }

  #hearCommand(command: Uint8Array | undefined): Frame | undefined {
    const { ats } = this.#identity;
    if (command?.length === 2 && command[0] === RATS && ats) {
      this.#state = { name: "protocol" };
      return withCrc(ats);
    }
    if (command?.length === 2 && command[0] === HLTA && command[1] === 0) this.#restsIn = "halt";
    return this.#rest();
  }

  #rest(): undefined {
    this.#state = { name: this.#restsIn };
  }
}
