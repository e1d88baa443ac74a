// What MIFARE Classic and NTAG share: plain commands to a selected card, and 4-bit acknowledgements.
import { type Answer, type Frame, frameOf, withCrc } from "./air";

export const MifareCommand = Object.freeze({ read: 0x30, writeBlock: 0xa0, writePage: 0xa2 });
export const ACK = 0x0a;

export interface Reaction {
  readonly answer: Answer;
  readonly staysSelected: boolean;
}

export interface MemoryCommands {
  /** The next frame is the second half of a command, whatever it looks like. */
  readonly isMidCommand: boolean;
  /** The frame in the clear, if it came enciphered. Every frame passes through here before `hear`. */
  decipher?(frame: Frame): Frame | undefined;
  /** Undefined for silence, after which the card must be selected again. */
  hear(frame: Frame): Reaction | undefined;
  /** The card is no longer selected. */
  reset(): void;
}

export function answerWith(bytes: Iterable<number>): Reaction {
  return { answer: withCrc(bytes), staysSelected: true };
}

export function acknowledge(delayUs = 0): Reaction {
  return { answer: { ...frameOf([ACK], 4), delayUs }, staysSelected: true };
}

export function refuse(nak: number): Reaction {
  return { answer: frameOf([nak], 4), staysSelected: false };
}
