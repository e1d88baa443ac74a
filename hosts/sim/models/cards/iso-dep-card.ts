import { Misuse } from "../../errors";
import { type Answer, type Frame, withCrc, withoutCrc } from "./air";
import type { CardApplication } from "./application";
import {
  type Block,
  CHAINING_BIT,
  CID_BIT,
  frameBytesOf,
  LARGEST_WTX_MULTIPLIER,
  type LinkParameters,
  parseBlock,
  Pcb,
  waitingTimeUs,
} from "./iso-dep";

// An extended APDU at its longest.
const LONGEST_COMMAND = 65_544;
// How much of its waiting time a card uses before it asks for more.
const WAITING_TIME_USED = 0.9;
const CRC_BYTES = 2;

/**
 * - "stalls": asks for more time, for ever.
 * - "endless": chains its answer without end.
 * - "mute": takes no notice of I-blocks, but answers the others.
 */
export const ISO_DEP_FAULTS = ["stalls", "endless", "mute"] as const;

export interface IsoDepBehaviour {
  readonly application: CardApplication;
  readonly fault?: (typeof ISO_DEP_FAULTS)[number];
}

/** As the reader gives them in RATS or ATTRIB. */
export interface Activation {
  readonly fsdi: number;
  readonly cid: number;
}

interface Reply {
  readonly pcb: number;
  readonly data?: Iterable<number>;
  readonly delayUs?: number;
}

type Phase =
  | { name: "receiving"; command: number[] }
  | { name: "working"; answer: Uint8Array; remainingUs: number; multiplier: number }
  | { name: "sending"; rest: Uint8Array };

/** The card's end of ISO 14443-4, from one activation to DESELECT. Rule numbers are the standard's. */
export class IsoDepSession {
  isDeselected = false;
  readonly #behaviour: IsoDepBehaviour;
  readonly #parameters: LinkParameters;
  readonly #activation: Activation;
  #phase: Phase = { name: "receiving", command: [] };
  #number = 1;
  #last: Reply | undefined;

  constructor(behaviour: IsoDepBehaviour, parameters: LinkParameters, activation: Activation) {
    this.#behaviour = behaviour;
    this.#parameters = parameters;
    this.#activation = activation;
  }

  /** A card never reports a damaged frame: it stays silent. */
  hear(frame: Frame): Answer | undefined {
    const bytes = withoutCrc(frame);
    const block = bytes && parseBlock(bytes);
    if (!block || !this.#isAddressed(block)) return undefined;
    const limit = frameBytesOf(this.#parameters.fsci);
    if (frame.bytes.length > limit)
      throw new Misuse(`a frame of ${frame.bytes.length} bytes was sent to a card that takes ${limit}`);

    const reply = this.#react(block);
    if (!reply) return undefined;
    const prologue = block.cid === undefined ? [reply.pcb] : [reply.pcb | CID_BIT, block.cid];
    return { ...withCrc([...prologue, ...(reply.data ?? [])], frame.modulation), delayUs: reply.delayUs };
  }

  #isAddressed({ cid }: Block): boolean {
    return this.#parameters.supportsCid ? (cid ?? 0) === this.#activation.cid : cid === undefined;
  }

  #react(block: Block): Reply | undefined {
    const phase = this.#phase;
    switch (block.kind) {
      case "deselect":
        this.isDeselected = true;
        return { pcb: Pcb.deselect };
      case "information":
        return this.#behaviour.fault === "mute" ? undefined : (this.#last = this.#receive(block));
      case "wtx":
        if (phase.name !== "working" || (block.data[0] & 0x3f) !== phase.multiplier) return undefined;
        return (this.#last = this.#work(block, phase.answer, phase.remainingUs, phase.multiplier));
      case "ack":
      case "nak":
        // Rules 11, 12 and 13 in turn.
        if (block.number === this.#number) return this.#last && { ...this.#last, delayUs: 0 };
        if (block.kind === "nak") return { pcb: Pcb.ack | this.#number };
        if (phase.name !== "sending") return undefined;
        this.#number ^= 1;
        return (this.#last = this.#send(block, phase.rest));
    }
  }

  #receive(block: Block): Reply {
    // Rule D: whatever the block's own number.
    this.#number ^= 1;
    const command = this.#phase.name === "receiving" ? this.#phase.command : [];
    if (command.push(...block.data) > LONGEST_COMMAND)
      throw new Misuse(`a command of over ${LONGEST_COMMAND} bytes was chained to a card`);
    this.#phase = { name: "receiving", command };
    if (block.isChained) return { pcb: Pcb.ack | this.#number };
    const { application, fault } = this.#behaviour;
    const { bytes, workUs } = application.respond(Uint8Array.from(command));
    return this.#work(block, bytes, fault === "stalls" ? Infinity : workUs, 1);
  }

  #work(heard: Block, answer: Uint8Array, workUs: number, granted: number): Reply {
    const unitUs = WAITING_TIME_USED * waitingTimeUs(this.#parameters.fwi);
    const remainingUs = workUs - granted * unitUs;
    if (remainingUs <= 0) return { ...this.#send(heard, answer), delayUs: workUs };
    const multiplier =
      workUs === Infinity ? 1 : Math.min(Math.ceil(remainingUs / unitUs), LARGEST_WTX_MULTIPLIER);
    this.#phase = { name: "working", answer, remainingUs, multiplier };
    return { pcb: Pcb.wtx, data: [multiplier], delayUs: granted * unitUs };
  }

  #send(heard: Block, answer: Uint8Array): Reply {
    const room = frameBytesOf(this.#activation.fsdi) - CRC_BYTES - (heard.cid === undefined ? 1 : 2);
    const bytes =
      this.#behaviour.fault === "endless"
        ? Uint8Array.of(...answer, ...new Uint8Array(Math.max(0, room + 1 - answer.length)))
        : answer;
    const rest = bytes.subarray(room);
    this.#phase = rest.length > 0 ? { name: "sending", rest } : { name: "receiving", command: [] };
    return {
      pcb: Pcb.information | (rest.length > 0 ? CHAINING_BIT : 0) | this.#number,
      data: bytes.subarray(0, room),
    };
  }
}
