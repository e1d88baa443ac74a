import { airTimeUs, type Frame } from "../../cards/air";
import { AUTHENTICATE, authenticate, type Crypto1 } from "../../cards/crypto1";
import type { AirWork, Field, Reception } from "../../cards/field";
import type { BoardClock } from "../../../clock";
import type { Fifo } from "./fifo";
import { decode, encode } from "./framing";
import { Bit, type Complain, ErrorBit, hexByte, Irq, Reg } from "./registers";
import type { TimerUnit } from "./timer";

/** As in Status2Reg. */
export const ModemState = Object.freeze({
  Idle: 0,
  WaitForStartSend: 1,
  TxWait: 2,
  Transmitting: 3,
  WaitForData: 5,
});

/** An answer stops the timer only at its fifth bit (section 9.3.3.10). */
const FIVE_BITS_US = 47;

/** The blocks of the chip that its commands work with. */
export interface Parts {
  readonly clock: BoardClock;
  readonly field: Field;
  readonly registers: Uint8Array;
  readonly fifo: Fifo;
  readonly timer: TimerUnit;
  readonly complain: Complain;
}

/** The transmitter, the receiver and the Crypto1 unit between them and the FIFO. */
export class ContactlessUart {
  readonly #parts: Parts;
  #session: Crypto1 | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get state(): number {
    return this.#parts.registers[Reg.Status2] & 0x07;
  }

  set state(state: number) {
    const { registers } = this.#parts;
    registers[Reg.Status2] = (registers[Reg.Status2] & ~0x07) | state;
  }

  *transmit(): AirWork<void> {
    const air = yield* this.#send(this.#takeFrame(), false);
    this.#parts.registers[Reg.ComIrq] |= Irq.Tx;
    air?.next();
  }

  *transceive(): AirWork<void> {
    const { fifo, registers } = this.#parts;
    const heard = yield* this.#exchange(this.#takeFrame(), Irq.Tx);
    const frame = this.#cipher?.crypt(heard.frame) ?? heard.frame;
    const { bytes, rxLastBits, errors, collision } = decode(registers, { ...heard, frame });
    for (const byte of bytes) fifo.push(byte);
    registers[Reg.Control] = (registers[Reg.Control] & ~0x07) | rxLastBits;
    registers[Reg.Coll] = (registers[Reg.Coll] & Bit.ValuesAfterColl) | collision;
    registers[Reg.Error] |= errors;
    registers[Reg.ComIrq] |= Irq.Rx | (registers[Reg.Error] ? Irq.Err : 0);
  }

  /** False if the card answers wrongly. It never returns if the card is silent. */
  *authenticate(request: Uint8Array): AirWork<boolean> {
    const { complain, field, registers } = this.#parts;
    const [command, block] = request;
    if (command !== AUTHENTICATE.A && command !== AUTHENTICATE.B)
      complain(`got ${hexByte(command)} as the command for MFAuthent`);
    if (registers[Reg.BitFraming] !== 0) complain("began MFAuthent with TxLastBits or RxAlign set");
    const session = this.#cipher;
    registers[Reg.Status2] &= ~Bit.MFCrypto1On;
    // The field as seen through this transmitter and its timer, which also sets the timeout.
    const air: Pick<Field, "answerCount" | "exchange"> = {
      answerCount: field.answerCount,
      exchange: (frame) => this.#exchange(frame, 0),
    };
    this.#session = yield* authenticate(air as Field, {
      keyType: command === AUTHENTICATE.B ? "B" : "A",
      block,
      key: request.subarray(2, 8),
      uid: request.subarray(8),
      timeoutUs: Infinity,
      session,
    });
    if (this.#session) registers[Reg.Status2] |= Bit.MFCrypto1On;
    return this.#session !== undefined;
  }

  get #cipher(): Crypto1 | undefined {
    return this.#parts.registers[Reg.Status2] & Bit.MFCrypto1On ? this.#session : undefined;
  }

  #takeFrame(): Frame {
    const { complain, fifo, registers } = this.#parts;
    if (fifo.level === 0) complain("was told to transmit with an empty FIFO");
    const frame = encode(registers, fifo.level > 0 ? fifo.take() : [0], complain);
    return this.#cipher?.crypt(frame) ?? frame;
  }

  /** Never returns without an answer: the receiver listens on until the host writes a command. */
  *#exchange(frame: Frame, txIrq: number): AirWork<Reception> {
    const { field, registers, timer } = this.#parts;
    const air = yield* this.#send(frame, !(registers[Reg.Command] & Bit.RcvOff));
    registers[Reg.ComIrq] |= txIrq;
    registers[Reg.Error] &= ErrorBit.BufferOvfl;
    this.state = ModemState.WaitForData;
    const answersBefore = field.answerCount;
    const listening = air?.next();
    if (air && listening?.done === false && field.answerCount > answersBefore) {
      // The field tells that an answer will begin in time, but not when, so the timer is stopped already.
      const stopsTimer = timer.isRunning && registers[Reg.TMode] & Bit.TAuto;
      if (stopsTimer) timer.stop();
      yield listening.value;
      const outcome = air.next();
      if (outcome.done && outcome.value) return outcome.value;
      if (stopsTimer) timer.resume();
    }
    for (;;) yield Infinity;
  }

  /** Returns the rest of the field's exchange, from the end of the frame, or undefined if no card can hear. */
  *#send(frame: Frame, isListening: boolean): AirWork<AirWork<Reception | undefined> | undefined> {
    const { field, registers, timer } = this.#parts;
    while (!field.isOn && registers[Reg.Mode] & Bit.TxWaitRF) {
      this.state = ModemState.TxWait;
      yield Infinity;
    }
    this.state = ModemState.Transmitting;
    const isTimed = registers[Reg.TMode] & Bit.TAuto;
    const timeoutUs = !isListening ? 0 : isTimed ? timer.durationUs - FIVE_BITS_US : Infinity;
    // Type A cards detect only pauses in the field, and not the shallow modulation that is the default.
    const air = registers[Reg.TxASK] & Bit.Force100ASK ? field.exchange(frame, timeoutUs) : undefined;
    air?.next();
    yield airTimeUs(frame);
    if (isTimed) timer.start();
    return air;
  }
}
