import type { Timers } from "../../protocol/runtime";
import type { NfcWiring, OutputPin, SpiDevice } from "../board";
import { ChipSignal } from "../chip-signal";
import { startDriving } from "../pins";
import { isReady, readAck, readReply, writeCommand } from "./frames";

// The manual allows 15 ms for the acknowledgement, and two full frames on the air take 45.
const REPLY_MS = 100;

const Wait = Object.freeze({
  resetMs: 1,
  // The oscillator may take this long to start, after a reset and again on waking (section 6.3.4).
  oscillatorMs: 2,
});

/** Commands and replies on the PN532's SPI link (UM0701-02, chapter 6). */
export class Pn532Link {
  readonly spi: SpiDevice;
  readonly signal: ChipSignal;
  readonly #reset: OutputPin | undefined;
  readonly #timers: Timers;

  constructor(wiring: NfcWiring, timers: Timers) {
    this.spi = wiring.spi.open({ hz: 4_000_000, mode: 0, lsbFirst: true });
    this.signal = new ChipSignal(wiring.interrupt, timers);
    this.#reset = wiring.reset;
    this.#timers = timers;
    startDriving(this.#reset, 1);
  }

  async resetAndWake(): Promise<void> {
    const nothing = new Uint8Array(0);
    this.#reset?.write(0);
    await this.#timers.sleep(Wait.resetMs);
    this.#reset?.write(1);
    await this.#timers.sleep(Wait.oscillatorMs);
    this.spi.transfer(nothing, true);
    await this.#timers.sleep(Wait.oscillatorMs);
    this.spi.transfer(nothing);
  }

  /** Resolves to the bytes after the response code, or rejects with the cause. */
  command(code: number, parameters: ArrayLike<number>): Promise<Uint8Array> {
    return this.commandForCard(code, parameters, 0, (reply) => reply);
  }

  /** `cardMs` is what a card may add to the wait. Resolves to what `interpret` makes of the reply. */
  commandForCard<Result>(
    code: number,
    parameters: ArrayLike<number>,
    cardMs: number,
    interpret: (reply: Uint8Array) => Result,
  ): Promise<Result> {
    const { spi } = this;
    let ack: boolean | undefined;
    const hasReplied = (): boolean => {
      if (!isReady(spi)) return false;
      if (ack) return true;
      ack = readAck(spi);
      return !ack || isReady(spi);
    };
    writeCommand(spi, code, parameters);
    return this.signal.wait(hasReplied, REPLY_MS + cardMs, (isInTime) => {
      if (!isInTime) throw new Error(ack ? "no reply" : "no acknowledgement");
      const reply = ack ? readReply(spi, code) : undefined;
      if (!reply) throw new Error("a damaged frame");
      return interpret(reply);
    });
  }
}
