import type { Timers } from "../../protocol/runtime";
import type { OutputPin, SpiDevice, SpiPort } from "../board";
import { startDriving } from "../pins";
import { isReady, readAck, readReply, writeCommand } from "./frames";

const Command = Object.freeze({ GetFirmwareVersion: 0x02, SAMConfiguration: 0x14, RFConfiguration: 0x32 });
const RfItem = Object.freeze({ field: 0x01, maxRetries: 0x05 });
const PN532_IC = 0x32;

const Wait = Object.freeze({
  resetMs: 1,
  // The oscillator may take this long to start, after a reset and again on waking (section 6.3.4).
  oscillatorMs: 2,
  // Twice what the manual allows.
  ackMs: 30,
  replyMs: 100,
  // Long enough without a field for a card to forget that it was halted (ISO 14443-3).
  cardResetMs: 6,
  statusMs: 1,
});

/** NXP PN532 on SPI, as described in its user manual, UM0701-02. */
export class Pn532 {
  readonly spi: SpiDevice;
  readonly #reset: OutputPin | undefined;
  readonly #timers: Timers;

  constructor(options: { spi: SpiPort; reset?: OutputPin; timers: Timers }) {
    this.spi = options.spi.open({ hz: 4_000_000, mode: 0, lsbFirst: true });
    this.#reset = options.reset;
    this.#timers = options.timers;
    startDriving(this.#reset, 1);
  }

  /** Brings the chip from any state to ready for polling, with the field on. Rejects with the cause. */
  async setUp(): Promise<void> {
    await this.#pulseReset();
    await this.#wake();
    // With no reset pin, this first command also discards a reply left over from before a restart.
    await this.command(Command.SAMConfiguration, [0x01, 0x00, 0x01]);
    const version = await this.command(Command.GetFirmwareVersion, []);
    if (version[0] !== PN532_IC) throw new Error("it is not a PN532");
    // One try for each search: by default a search never returns without a card.
    await this.command(Command.RFConfiguration, [RfItem.maxRetries, 0xff, 0x01, 0x00]);
    await this.command(Command.RFConfiguration, [RfItem.field, 0x00]);
    await this.#timers.sleep(Wait.cardResetMs);
    await this.command(Command.RFConfiguration, [RfItem.field, 0x01]);
  }

  async command(
    code: number,
    parameters: ArrayLike<number>,
    replyMs: number = Wait.replyMs,
  ): Promise<Uint8Array> {
    writeCommand(this.spi, code, parameters);
    if (!(await this.#becomesReady(Wait.ackMs))) throw new Error("no acknowledgement");
    if (!readAck(this.spi)) throw new Error("a damaged frame");
    if (!(await this.#becomesReady(replyMs))) throw new Error("no reply");
    const reply = readReply(this.spi, code);
    if (!reply) throw new Error("a damaged frame");
    return reply;
  }

  async #pulseReset(): Promise<void> {
    this.#reset?.write(0);
    await this.#timers.sleep(Wait.resetMs);
    this.#reset?.write(1);
    await this.#timers.sleep(Wait.oscillatorMs);
  }

  async #wake(): Promise<void> {
    const nothing = new Uint8Array(0);
    this.spi.transfer(nothing, true);
    await this.#timers.sleep(Wait.oscillatorMs);
    this.spi.transfer(nothing);
  }

  async #becomesReady(withinMs: number): Promise<boolean> {
    const deadline = this.#timers.now() + withinMs;
    while (!isReady(this.spi)) {
      if (this.#timers.now() >= deadline) return false;
      await this.#timers.sleep(Wait.statusMs);
    }
    return true;
  }
}
