import type { FoundCard } from "../../protocol/cards/transceiver";
import type { Timers } from "../../protocol/runtime";
import type { NfcWiring, OutputPin, SpiDevice } from "../board";
import { ChipSignal } from "../chip-signal";
import { CARD_RESET_MS, cascadeLevelsOf, frameOrNakIn, type NfcChip, withoutCrcA } from "../nfc-chip";
import { startDriving } from "../pins";
import { Command, FIFO_BYTES, Irq, Register, Registers } from "./registers";

const Bit = Object.freeze({
  PowerDown: 0x10,
  IRqInv: 0x80,
  IRQPushPull: 0x80,
  MFCrypto1On: 0x08,
  FlushBuffer: 0x80,
  StartSend: 0x80,
  TxCRCEn: 0x80,
  Force100ASK: 0x40,
  TAuto: 0x80,
});
// ProtocolErr, ParityErr, CollErr and BufferOvfl.
const RECEIVE_ERRORS = 0x1b;
const ANTENNA_ON = 0x83;
// 13.56 MHz / (2 × 677 + 1): ticks of 100 µs, which the polling core counts on too.
const PRESCALER = 677;
const TICKS_PER_MS = 10;
const LONGEST_TIMEOUT_MS = 6500;
const WUPA = 0x52;
const SELECT_LEVEL_1 = 0x93;

const Wait = Object.freeze({
  oscillatorMs: 50,
  selectionMs: 1,
  classicMs: 10,
  // Two full frames on the air, and then some. The chip's own timer should have ended the wait long before.
  marginMs: 40,
});

/** NXP MFRC522 on SPI (data sheet 3.9). It moves single frames, and does Crypto1. */
export class Rc522 implements NfcChip {
  readonly #spi: SpiDevice;
  readonly registers: Registers;
  readonly #signal: ChipSignal;
  readonly #reset: OutputPin | undefined;
  readonly #timers: Timers;
  // As last written. Undefined after the polling core has had the chip.
  #timeoutMs: number | undefined;
  #addsCrc: boolean | undefined;

  constructor(wiring: NfcWiring, timers: Timers) {
    this.#spi = wiring.spi.open({ hz: 8_000_000, mode: 0, lsbFirst: false });
    this.registers = new Registers(this.#spi);
    this.#signal = new ChipSignal(wiring.interrupt, timers);
    this.#reset = wiring.reset;
    this.#timers = timers;
    startDriving(this.#reset, 1);
  }

  async setUp(): Promise<void> {
    const registers = this.registers;
    await this.resetChip();
    // Clones report all sorts of versions, and work.
    const version = registers.read(Register.VersionReg);
    if (version === 0x00 || version === 0xff) throw new Error("no reply");
    registers.write(Register.TModeReg, Bit.TAuto | (PRESCALER >> 8));
    registers.write(Register.TPrescalerReg, PRESCALER & 0xff);
    registers.write(Register.TxASKReg, Bit.Force100ASK);
    // The CRC preset of CRC_A, and no bits kept after a collision.
    registers.write(Register.ModeReg, 0x3d);
    registers.write(Register.CollReg, 0x00);
    registers.write(Register.DivIEnReg, Bit.IRQPushPull);
    registers.write(Register.ComIEnReg, Bit.IRqInv | Irq.Rx | Irq.Idle | Irq.Timer);
    await this.#timers.sleep(CARD_RESET_MS);
    registers.write(Register.TxControlReg, ANTENNA_ON);
  }

  takeOver(): void {
    this.#timeoutMs = this.#addsCrc = undefined;
  }

  handOver(): SpiDevice {
    this.#signal.ignore();
    return this.#spi;
  }

  async reselect(card: FoundCard): Promise<boolean> {
    this.registers.write(Register.Status2Reg, 0);
    // A card that is still selected takes the first WUPA for a mistake, and only then listens.
    const wake = (): Promise<boolean> => this.transceive([WUPA], Wait.selectionMs, { lastBits: 7 });
    if (!(await wake()) && !(await wake())) return false;
    let select = SELECT_LEVEL_1;
    for (const part of cascadeLevelsOf(card.uid)) {
      const frame = [select, 0x70].concat(part, part[0] ^ part[1] ^ part[2] ^ part[3]);
      if (!(await this.transceive(frame, Wait.selectionMs))) return false;
      select += 2;
    }
    return true;
  }

  exchangeFrame(frame: ArrayLike<number>, timeoutMs: number): Promise<Uint8Array | undefined> {
    this.send(frame, timeoutMs);
    return this.afterwards(Irq.Rx, timeoutMs, (hasAnswer) => {
      const answer = hasAnswer ? this.readAnswer() : undefined;
      return answer && withoutCrcA(answer);
    });
  }

  exchangeFrameOrNak(frame: ArrayLike<number>, timeoutMs: number): Promise<Uint8Array | number | undefined> {
    this.send(frame, timeoutMs);
    return this.afterwards(Irq.Rx, timeoutMs, (hasAnswer) =>
      hasAnswer ? frameOrNakIn(this.readAnswer()) : undefined,
    );
  }

  /** With its CRC unchecked, as the data sheet does not say whether RxCRCEn leaves the CRC in the FIFO. */
  private readAnswer(): Uint8Array | undefined {
    const registers = this.registers;
    const length = registers.read(Register.FIFOLevelReg);
    if (length === 0 || length > FIFO_BYTES || registers.read(Register.ErrorReg) & RECEIVE_ERRORS)
      return undefined;
    return registers.readFifo(length);
  }

  authenticateClassic(_card: FoundCard, request: Uint8Array): Promise<boolean> {
    this.load(request, Wait.classicMs, true);
    this.registers.write(Register.BitFramingReg, 0);
    this.registers.write(Register.CommandReg, Command.MFAuthent);
    const isEnciphering = (): boolean => (this.registers.read(Register.Status2Reg) & Bit.MFCrypto1On) !== 0;
    return this.afterwards(Irq.Idle, Wait.classicMs, isEnciphering);
  }

  exchangeClassic(frame: ArrayLike<number>): Promise<Uint8Array | undefined> {
    return this.exchangeFrame(frame, Wait.classicMs);
  }

  private async resetChip(): Promise<void> {
    if (this.#reset) {
      this.#reset.write(0);
      await this.#timers.sleep(1);
      this.#reset.write(1);
    } else {
      await this.#timers.sleep(Wait.oscillatorMs);
      this.registers.write(Register.CommandReg, Command.SoftReset);
    }
    // The chip need not show that its crystal is still starting, so this waits for the slowest.
    await this.#timers.sleep(Wait.oscillatorMs);
    const isAwake = (): boolean => (this.registers.read(Register.CommandReg) & Bit.PowerDown) === 0;
    if (!(await this.#signal.wait(isAwake, 2 * Wait.oscillatorMs, Boolean))) throw new Error("no reply");
  }

  /** Resolves to whether anything answered. A `bare` frame has no CRC, and may end inside a byte. */
  transceive(frame: ArrayLike<number>, timeoutMs: number, bare?: { lastBits: number }): Promise<boolean> {
    this.send(frame, timeoutMs, bare);
    return this.afterwards(Irq.Rx, timeoutMs, Boolean);
  }

  private send(frame: ArrayLike<number>, timeoutMs: number, bare?: { lastBits: number }): void {
    this.load(frame, timeoutMs, !bare);
    this.registers.write(Register.CommandReg, Command.Transceive);
    this.registers.write(Register.BitFramingReg, Bit.StartSend | (bare?.lastBits ?? 0));
  }

  private load(bytes: ArrayLike<number>, timeoutMs: number, addsCrc: boolean): void {
    const registers = this.registers;
    registers.write(Register.CommandReg, Command.Idle);
    if (addsCrc !== this.#addsCrc) registers.write(Register.TxModeReg, addsCrc ? Bit.TxCRCEn : 0);
    if (timeoutMs !== this.#timeoutMs) {
      const ticks = TICKS_PER_MS * Math.min(timeoutMs, LONGEST_TIMEOUT_MS);
      registers.write(Register.TReloadHighReg, ticks >> 8);
      registers.write(Register.TReloadLowReg, ticks & 0xff);
    }
    this.#addsCrc = addsCrc;
    this.#timeoutMs = timeoutMs;
    registers.write(Register.ComIrqReg, Irq.all);
    registers.write(Register.FIFOLevelReg, Bit.FlushBuffer);
    registers.writeFifo(bytes);
  }

  /** `conclude` gets true for the wanted interrupt, and false for the timer's. */
  private afterwards<Result>(
    wanted: number,
    timeoutMs: number,
    conclude: (hasCome: boolean) => Result,
  ): Promise<Result> {
    let raised = 0;
    const isOver = (): boolean =>
      (raised = this.registers.read(Register.ComIrqReg) & (wanted | Irq.Timer)) !== 0;
    return this.#signal.wait(isOver, timeoutMs + Wait.marginMs, (isInTime) => {
      if (!isInTime) throw new Error("no reply");
      return conclude((raised & wanted) !== 0);
    });
  }
}
