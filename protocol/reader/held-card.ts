import { CardError } from "../cards/card-error";
import type { IsoDep } from "../cards/iso-dep";
import { LARGEST_READ_BYTES } from "../cards/transceiver";
import { commandGroup, define } from "../commands/definition";
import type { Syntax } from "../commands/syntax";
import type { Timers } from "../runtime";
import { hexBytes } from "./card-commands";
import { type Occasion, unlessReplay } from "./occasion";

const PRESENCE_EVERY_MS = 50;
// A card may take seconds over a signature.
const APDU_MS = 5000;

const APDU: Syntax<string> = Object.freeze({
  takes: "4 to 261 bytes in hex",
  parse: (text: string) => hexBytes(text, 4, 261),
});

export const APDU_COMMANDS = commandGroup("Applets", {
  JC_APDU: define({
    syntax: APDU,
    isSecret: true,
    summary: "Sends an APDU to the held card, whose answer comes as R_APDU",
    objection: (occasion: Occasion) =>
      unlessReplay(occasion) ??
      (occasion.presence && !occasion.presence.isHeld
        ? "the card that it is for is not being held"
        : undefined),
    apply: (holder: { sendApdu(apdu: string): void }, apdu) => holder.sendApdu(apdu),
  }),
});

/** A card whose applet is selected. Nothing else is polled for until it leaves. */
export class HeldCard {
  readonly #channel: IsoDep;
  readonly #timers: Timers;
  #apdu: Uint8Array | undefined;
  #wake: (() => void) | undefined;

  constructor(channel: IsoDep, timers: Timers) {
    this.#channel = channel;
    this.#timers = timers;
  }

  /** False if the card has not yet answered the last. */
  offer(apdu: Uint8Array): boolean {
    if (this.#apdu) return false;
    this.#apdu = apdu;
    this.#wake?.();
    return true;
  }

  /** Resolves when the card has left, or to the problem if it failed an APDU. None is ever sent twice. */
  async serve(onAnswer: (answer: Uint8Array) => Promise<void>): Promise<string | undefined> {
    const nextCheck = this.#timers.create(() => this.#wake?.());
    try {
      for (;;) {
        if (!this.#apdu) {
          nextCheck.start(PRESENCE_EVERY_MS);
          await new Promise<void>((resolve) => (this.#wake = resolve));
        }
        if (this.#apdu) {
          const answer = await this.#channel.exchange(
            this.#apdu,
            this.#timers.now() + APDU_MS,
            LARGEST_READ_BYTES,
          );
          this.#apdu = undefined;
          if (answer.length < 2) return "its answer has no status word";
          await onAnswer(answer);
        } else if (!(await this.#channel.isPresent())) {
          return undefined;
        }
      }
    } catch (error) {
      if (error instanceof CardError) return error.message;
      throw error;
    }
  }
}
