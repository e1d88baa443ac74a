import { type Frame, withCrc } from "../../cards/air";
import { AUTHENTICATE, authenticate, type Crypto1, exchangeUnder } from "../../cards/crypto1";
import type { AirWork, Field, Reception } from "../../cards/field";
import { ACK, MifareCommand } from "../../cards/memory-commands";
import { Misuse } from "../../../errors";
import { type Outcome, outcomeOf, Status } from "./status";

// A card that accepts HLTA stays silent for this long (ISO 14443-3).
const HALT_US = 1000;
const VALUE_COMMANDS = [0xb0, 0xc0, 0xc1, 0xc2];

/** Frames with no block protocol: MIFARE's commands, and whatever the host sends straight through. */
export class PlainReader {
  /** RFConfiguration's items 02 and 04. */
  timeoutUs = 51_200;
  retries = 0;
  readonly #field: Field;
  #session: Crypto1 | undefined;

  constructor(field: Field) {
    this.#field = field;
  }

  endSession(): void {
    this.#session = undefined;
  }

  *transceive(frame: Frame, checksCrc: boolean): AirWork<Outcome> {
    return outcomeOf(yield* this.#exchange(frame, checksCrc), checksCrc);
  }

  /** InDataExchange with a MIFARE target. Undefined for a syntax error. */
  *perform(command: Uint8Array): AirWork<Outcome | undefined> {
    const is = (code: number, length: number): boolean => command[0] === code && command.length === length;
    if (is(AUTHENTICATE.A, 12) || is(AUTHENTICATE.B, 12)) return yield* this.#authenticate(command);
    if (is(MifareCommand.read, 2)) {
      const reception = yield* this.#exchange(withCrc(command));
      return reception?.frame.bits === 4 ? { status: Status.format } : outcomeOf(reception);
    }
    if (is(MifareCommand.writePage, 6)) return yield* this.#write(command);
    if (is(MifareCommand.writeBlock, 18))
      return yield* this.#write(command.subarray(0, 2), command.subarray(2));
    if (VALUE_COMMANDS.includes(command[0])) throw new Misuse("MIFARE's value commands are not modelled");
    return undefined;
  }

  *halt(): AirWork<void> {
    yield* exchangeUnder(this.#session, this.#field, withCrc([0x50, 0x00]), HALT_US);
    this.endSession();
  }

  *#authenticate(command: Uint8Array): AirWork<Outcome> {
    const session = this.#session;
    this.endSession();
    this.#session = yield* authenticate(this.#field, {
      keyType: command[0] === AUTHENTICATE.A ? "A" : "B",
      block: command[1],
      key: command.subarray(2, 8),
      uid: command.subarray(8),
      timeoutUs: this.timeoutUs,
      session,
    });
    return { status: this.#session ? Status.ok : Status.authentication };
  }

  *#write(...parts: Uint8Array[]): AirWork<Outcome> {
    for (const part of parts) {
      const reception = yield* this.#exchange(withCrc(part));
      if (!reception) return { status: Status.timeout };
      if (reception.frame.bits !== 4 || reception.frame.bytes[0] !== ACK) return { status: Status.format };
    }
    return { status: Status.ok };
  }

  /** Tries again after silence or damage, but not after an ACK or a NAK. */
  *#exchange(frame: Frame, checksCrc = true): AirWork<Reception | undefined> {
    for (let retried = 0; ; retried++) {
      const reception = yield* exchangeUnder(this.#session, this.#field, frame, this.timeoutUs);
      if (retried >= this.retries || reception?.frame.bits === 4 || outcomeOf(reception, checksCrc).data)
        return reception;
    }
  }
}
