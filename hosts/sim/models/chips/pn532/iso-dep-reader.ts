import { type Modulation, withCrc } from "../../cards/air";
import type { AirWork, Field } from "../../cards/field";
import {
  type Block,
  CHAINING_BIT,
  frameBytesOf,
  LARGEST_WTX_MULTIPLIER,
  type LinkParameters,
  parseBlock,
  Pcb,
  waitingTimeUs,
} from "../../cards/iso-dep";
import { LONGEST_DATA, MORE_BIT, type Outcome, outcomeOf, Status } from "./status";

/** What the chip announces in RATS and ATTRIB: frames of 64 bytes. */
export const FSDI = 5;
const ERRORS_TOLERATED = 3;
// The PCB and the CRC.
const OVERHEAD_BYTES = 3;
const DESELECT_US = 5000;

/** The PN532's end of ISO 14443-4 with one card, from its activation on (UM0701-02, section 7.3.8). */
export class IsoDepReader {
  isDeselected = false;
  readonly #field: Field;
  readonly #modulation: Modulation;
  readonly #parameters: LinkParameters;
  #number = 0;
  /** What the host has not yet collected of an answer. */
  #received: number[] = [];
  #isCardChaining = false;

  constructor(field: Field, modulation: Modulation, parameters: LinkParameters) {
    this.#field = field;
    this.#modulation = modulation;
    this.#parameters = parameters;
  }

  /** An empty `message` collects more of an answer that was too long for one reply. */
  *exchange(message: Uint8Array, hostHasMore: boolean): AirWork<Outcome> {
    const isCollecting = message.length === 0 && this.#received.length > 0;
    let status = isCollecting ? Status.ok : yield* this.#send(message, hostHasMore);
    while (status === Status.ok && this.#isCardChaining && this.#received.length <= LONGEST_DATA)
      status = yield* this.#transfer([Pcb.ack | this.#number], "information");
    if (status !== Status.ok) {
      yield* this.deselect();
      return { status };
    }
    const data = Uint8Array.from(this.#received.splice(0, LONGEST_DATA));
    return { status: this.#received.length > 0 ? MORE_BIT : Status.ok, data };
  }

  *deselect(): AirWork<void> {
    yield* this.#field.exchange(withCrc([Pcb.deselect], this.#modulation), DESELECT_US);
    this.isDeselected = true;
  }

  *#send(message: Uint8Array, hostHasMore: boolean): AirWork<number> {
    this.#received = [];
    this.#isCardChaining = false;
    const room = frameBytesOf(this.#parameters.fsci) - OVERHEAD_BYTES;
    for (let start = 0; ; start += room) {
      const isLast = start + room >= message.length;
      const isChained = !isLast || hostHasMore;
      const pcb = Pcb.information | (isChained ? CHAINING_BIT : 0) | this.#number;
      const status = yield* this.#transfer(
        [pcb, ...message.subarray(start, start + room)],
        isChained ? "ack" : "information",
      );
      if (isLast || status !== Status.ok) return status;
    }
  }

  /** One block and its answer. Like the chip, this grants more time for ever: only the host can end that. */
  *#transfer(block: number[], expected: "ack" | "information"): AirWork<number> {
    const nak = [Pcb.nak | this.#number];
    const isAck = (block[0] & ~1) === Pcb.ack;
    let next = block;
    let errors = 0;
    for (;;) {
      const { status, answer } = yield* this.#ask(next);
      const multiplier = answer?.kind === "wtx" ? answer.data[0] & 0x3f : 0;
      if (answer?.kind === expected && answer.number === this.#number) return this.#accept(answer);
      if (multiplier >= 1 && multiplier <= LARGEST_WTX_MULTIPLIER) next = [Pcb.wtx, multiplier];
      // The card never got the block.
      else if (next === nak && answer?.kind === "ack" && answer.number !== this.#number) next = block;
      else if (++errors > ERRORS_TOLERATED) return status === Status.ok ? Status.protocol : status;
      else next = isAck ? block : nak;
    }
  }

  *#ask(block: number[]): AirWork<{ status: number; answer?: Block }> {
    const unitUs = waitingTimeUs(this.#parameters.fwi);
    // The manual adds 3 x 2^FWI bit times to FWT, which is 32 x 2^FWI of them.
    const timeoutUs = Math.round(unitUs * ((block[0] === Pcb.wtx ? block[1] : 1) + 3 / 32));
    const { status, data } = outcomeOf(
      yield* this.#field.exchange(withCrc(block, this.#modulation), timeoutUs),
    );
    return { status, answer: data && parseBlock(data) };
  }

  #accept(answer: Block): number {
    this.#number ^= 1;
    this.#received.push(...answer.data);
    this.#isCardChaining = answer.isChained;
    return Status.ok;
  }
}
