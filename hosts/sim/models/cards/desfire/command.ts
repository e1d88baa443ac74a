import type { Payload, Reply } from "./messaging";
import type { Generation, Picc } from "./picc";

/** The card's own time for one frame. These are assumptions, not measurements. */
export const WorkUs = Object.freeze({
  lookUp: 1500,
  authenticate: 2500,
  read: 2000,
  write: 5000,
});

/** A command whose header is acceptable, and which waits for its payload. */
export interface Intake {
  readonly payload: Payload;
  accept(data: Buffer): void;
}

export interface Command {
  /** The clear bytes that follow the command code. */
  readonly headerBytes: number;
  readonly workUs: number;
  /** The first cards to know it, if not all do. */
  readonly since?: Generation;
  /** EV2 messaging wants a MAC on a command without a payload, unless it is always plain or goes by its file. */
  readonly protection?: "plain" | "as its file";
  /** Command and answer go whole, and ISO 14443-4 chains them, in place of additional frames. */
  readonly isUnframed?: boolean;
  /** Only such a command may run on past its header, and only it returns an Intake. */
  readonly hasPayload?: boolean;
  run(picc: Picc, header: Buffer): Reply | Intake | void;
}

/** By command code. */
export type Commands = Readonly<Record<number, Command>>;
