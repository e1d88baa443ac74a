import type { RandomSource } from "../../../random";
import { type Authentication, AUTHENTICATIONS, CAPABILITY_BYTES } from "./authentication";
import { join, NOTHING } from "./bytes";
import { CARD_COMMANDS } from "./card-commands";
import { type Command, type Commands, type Intake, WorkUs } from "./command";
import { DATA_COMMANDS } from "./data-commands";
import { FILE_COMMANDS } from "./file-commands";
import { KEY_COMMANDS } from "./key-commands";
import { MAX_FRAME_DATA_BYTES, type Messaging, type Reply, unauthenticated } from "./messaging";
import type { Picc } from "./picc";
import { demand, Refusal, Status } from "./status";

const COMMANDS: Commands = Object.freeze({
  ...CARD_COMMANDS,
  ...KEY_COMMANDS,
  ...FILE_COMMANDS,
  ...DATA_COMMANDS,
});
const ADDITIONAL_FRAME = 0xaf;

export interface NativeAnswer {
  readonly status: number;
  readonly data: Buffer;
  readonly workUs: number;
}

/** One frame of an answer. With `next`, the exchange goes on in an additional frame. */
interface Step {
  readonly data: Buffer;
  readonly workUs: number;
  readonly next?: (data: Buffer) => Step;
}

export const isNativeCode = (code: number): boolean =>
  code in COMMANDS || code in AUTHENTICATIONS || code === ADDITIONAL_FRAME;

/** Runs native commands frame by frame, under the secure messaging of the session. */
export class Interpreter {
  #next: Step["next"];

  constructor(
    private readonly picc: Picc,
    private readonly random: RandomSource,
  ) {}

  execute(code: number, parameters: Buffer): NativeAnswer {
    try {
      const { data, workUs, next } = this.#step(code, parameters);
      this.#next = next;
      return { status: next ? Status.additionalFrame : Status.ok, data, workUs };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#next = undefined;
      this.picc.endSession();
      return { status: error.status, data: NOTHING, workUs: WorkUs.lookUp };
    }
  }

  reset(): void {
    this.#next = undefined;
    this.picc.select(this.picc.root);
  }

  get #messaging(): Messaging {
    return this.picc.session?.messaging ?? unauthenticated;
  }

  #step(code: number, parameters: Buffer): Step {
    demand(parameters.length <= MAX_FRAME_DATA_BYTES || COMMANDS[code]?.isUnframed, Status.lengthError);
    if (this.#next) {
      demand(code === ADDITIONAL_FRAME, Status.commandAborted);
      return this.#next(parameters);
    }
    const known: Authentication | Command | undefined = AUTHENTICATIONS[code] ?? COMMANDS[code];
    demand(known && (known.since ?? 0) <= this.picc.generation, Status.illegalCommand);
    if (code in AUTHENTICATIONS) return this.#authenticate(AUTHENTICATIONS[code], parameters);
    return this.#run(code, COMMANDS[code], parameters);
  }

  #authenticate({ keyTypes, begin, takesCapabilities }: Authentication, parameters: Buffer): Step {
    // A transaction outlives this, so that one commit can cover files under different keys.
    this.picc.session = undefined;
    const [keyNumber, capabilityBytes] = parameters;
    demand(parameters.length === (takesCapabilities ? 2 + capabilityBytes : 1), Status.lengthError);
    const key = this.picc.key(keyNumber);
    demand(keyTypes.includes(key.type), Status.authenticationError);
    const handshake = begin(key, this.random, parameters.subarray(2, 2 + CAPABILITY_BYTES));
    const next = (token: Buffer): Step => {
      const { proof, messaging } = handshake.conclude(token, this.picc.isImpostor);
      this.picc.session = { keyNumber, messaging };
      return { data: proof, workUs: WorkUs.authenticate };
    };
    return { data: handshake.challenge, workUs: WorkUs.authenticate, next };
  }

  #run(code: number, command: Command, parameters: Buffer): Step {
    const { headerBytes, hasPayload, protection, workUs } = command;
    const messaging = this.#messaging;
    const header = parameters.subarray(0, headerBytes);
    const rest = parameters.subarray(headerBytes);
    demand(
      header.length === headerBytes && (hasPayload || rest.length <= messaging.commandMacBytes),
      Status.lengthError,
    );
    const head = join(Buffer.of(code), header);
    // Only a read, which changes nothing, is run before its MAC is checked: its file says whether it needs one.
    if (!hasPayload && protection !== "as its file") messaging.admit(head, rest, protection ?? "mac");
    const outcome = command.run(this.picc, header) ?? { data: NOTHING };
    if ("payload" in outcome) {
      demand(
        !command.isUnframed || rest.length === messaging.sealedLength(outcome.payload),
        Status.lengthError,
      );
      return this.#receive(head, rest, outcome, workUs);
    }
    if (protection === "as its file") messaging.admit(head, rest, outcome.mode ?? "plain");
    return command.isUnframed ? { data: messaging.seal(outcome), workUs } : this.#reply(outcome, workUs);
  }

  #receive(head: Buffer, sealed: Buffer, intake: Intake, workUs: number): Step {
    const missing = this.#messaging.sealedLength(intake.payload) - sealed.length;
    demand(missing >= 0, Status.lengthError);
    if (missing > 0) {
      const next = (more: Buffer): Step => {
        demand(more.length > 0, Status.lengthError);
        return this.#receive(head, join(sealed, more), intake, workUs);
      };
      return { data: NOTHING, workUs, next };
    }
    intake.accept(this.#messaging.open(head, sealed, intake.payload));
    return this.#reply({ data: NOTHING }, workUs);
  }

  #reply(reply: Reply, workUs: number): Step {
    const messaging = this.#messaging;
    const send = (unsent: Buffer, index: number): Step => {
      const length =
        reply.leadingFrames?.[index] ?? messaging.nextFrameBytes(unsent.length, reply.mode ?? "plain");
      if (length === unsent.length) return { data: unsent, workUs };
      const next = (request: Buffer): Step => {
        demand(request.length === 0, Status.lengthError);
        return send(unsent.subarray(length), index + 1);
      };
      return { data: unsent.subarray(0, length), workUs, next };
    };
    return send(messaging.seal(reply), 0);
  }
}
