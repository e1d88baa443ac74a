// An NTAG can count wrong passwords and lock for good. So a password that it has not accepted is sent again only
// when there is a sign that the tag did not count it.
import { CardError } from "./card-error";
import { joinBytes, sameBytes } from "../text";
import type { FoundCard, Transceiver } from "./transceiver";

const PWD_AUTH = 0x1b;
const GET_VERSION = Object.freeze([0x60]);
// The tag found a parity or CRC error, and did not look at the command.
const NAK_DAMAGED = 0x1;
// The signs can mislead, so they are believed only so often in one visit.
const MOST_SENDS = 3;
export const ANSWER_MS = 6;

const Problem = Object.freeze({
  refused: "it does not accept the password",
  unanswered: "it does not answer the password; either that is wrong or the tag is too far away",
  disturbed: "the password or its answer keeps getting lost; the tag may be too far away",
});

export interface NtagSecret {
  readonly password: Uint8Array;
  readonly pack: Uint8Array;
}

interface PasswordTries {
  readonly password: Uint8Array;
  sends: number;
  isRight: boolean;
  /** Why the password is not sent again, if it is not. */
  obstacle?: string;
}

/** Lasts for a card's whole visit. */
export interface PasswordMemory {
  passwordTries?: PasswordTries;
}

export async function sendPassword(
  transceiver: Transceiver,
  card: FoundCard,
  { password, pack }: NtagSecret,
  memory: PasswordMemory,
): Promise<void> {
  let tries = memory.passwordTries;
  if (!tries || !sameBytes(tries.password, password))
    tries = memory.passwordTries = { password, sends: 0, isRight: false };
  if (tries.obstacle) throw new CardError(tries.obstacle, true);
  // Set beforehand, so that it stands if the chip fails.
  if (!tries.isRight) tries.obstacle = Problem.unanswered;
  tries.sends++;

  const answer = await transceiver.exchangeFrameOrNak(joinBytes([PWD_AUTH], password), ANSWER_MS);
  if (typeof answer === "object" && answer.length === pack.length) {
    tries.isRight = true;
    tries.obstacle = undefined;
    if (!sameBytes(answer, pack)) throw new CardError("its PACK is not NPACK", true);
    return;
  }
  if (typeof answer === "number" && answer !== NAK_DAMAGED) tries.obstacle = Problem.refused;
  else if (!tries.isRight && (answer === NAK_DAMAGED || (await explainsSilence(transceiver, card))))
    tries.obstacle = tries.sends < MOST_SENDS ? undefined : Problem.disturbed;
  throw new CardError(tries.obstacle ?? Problem.disturbed, tries.obstacle !== undefined);
}

// Silence may be a refusal: a NAK can be lost, and some tags send none. But a tag that refuses is no longer selected,
// so one that still answers either took the password or never heard it. A tag that has gone explains its silence too.
async function explainsSilence(transceiver: Transceiver, card: FoundCard): Promise<boolean> {
  if (await transceiver.exchangeFrame(GET_VERSION, ANSWER_MS)) return true;
  return !(await transceiver.reselect(card)) && !(await transceiver.reselect(card));
}
