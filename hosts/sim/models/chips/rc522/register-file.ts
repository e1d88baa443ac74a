import type { Line } from "../../buses/pins";
import type { Field } from "../../cards/field";
import type { BoardClock } from "../../../clock";
import { Commands } from "./commands";
import { Fifo } from "./fifo";
import { Bit, type Complain, hexByte, Irq, Reg, registersAfterReset, RULE_AT } from "./registers";
import { TimerUnit } from "./timer";

const SOFT_RESET = 0x0f;

interface Options {
  clock: BoardClock;
  field: Field;
  interrupt: Line;
  complain: Complain;
  softReset(): void;
}

/** What reading and writing each register does, from one reset to the next. */
export class RegisterFile {
  readonly #options: Options;
  readonly #registers = registersAfterReset();
  readonly #fifo = new Fifo(this.#registers);
  readonly #timer: TimerUnit;
  readonly #commands: Commands;

  constructor(options: Options) {
    const { clock, field, complain } = options;
    const registers = this.#registers;
    this.#options = options;
    this.#timer = new TimerUnit(clock, registers, () => {
      registers[Reg.ComIrq] |= Irq.Timer;
      this.#signal();
    });
    const parts = { clock, field, complain, registers, fifo: this.#fifo, timer: this.#timer };
    this.#commands = new Commands(parts, () => this.#signal());
  }

  /** Nothing that was started, or is started from now on, ever finishes. */
  hang(): void {
    this.#commands.hang();
    this.#timer.stop();
  }

  read(address: number): number {
    switch (address) {
      case Reg.FIFOData:
        return this.#readFifo();
      case Reg.FIFOLevel:
        return this.#fifo.level;
      case Reg.Status1:
        return this.#status1;
      default:
        if (!RULE_AT[address]) this.#complainOfAddress(address);
        return this.#registers[address];
    }
  }

  write(address: number, value: number): void {
    const rule = RULE_AT[address];
    if (!rule) return this.#complainOfAddress(address);
    const { name, reset, stored, fixed = 0 } = rule;
    if (stored === undefined) return this.#options.complain(`had ${name} written, which can only be read`);
    if (address === Reg.Command && (value & 0x0f) === SOFT_RESET) return this.#options.softReset();
    if ((value ^ reset) & fixed)
      this.#options.complain(`had ${name} set to ${hexByte(value)}, which is not modelled`);
    this.#registers[address] = (this.#registers[address] & ~stored) | (value & stored);
    this.#act(address, value);
    this.#signal();
  }

  #act(address: number, value: number): void {
    const registers = this.#registers;
    switch (address) {
      case Reg.Command:
        return this.#commands.start(value & 0x0f);
      case Reg.ComIrq:
      case Reg.DivIrq:
        if (value & Bit.Set) registers[address] |= value & (address === Reg.ComIrq ? ~Bit.Set : Bit.CRCIRq);
        else registers[address] &= ~value;
        return;
      case Reg.Status2:
        if (!(value & Bit.MFCrypto1On)) registers[address] &= ~Bit.MFCrypto1On;
        return;
      case Reg.FIFOData:
        return this.#writeFifo(value);
      case Reg.FIFOLevel:
        if (value & Bit.FlushBuffer) this.#fifo.flush();
        return;
      case Reg.Control:
        if (value & Bit.TStopNow) this.#timer.stop();
        else if (value & Bit.TStartNow && !this.#commands.isHung) this.#timer.start();
        return;
      case Reg.BitFraming:
        if (value & Bit.StartSend) this.#commands.startSend();
        return;
      case Reg.TxControl:
        // Section 8.6.3: clearing either driver's bit turns the field off.
        this.#options.field.switch((value & Bit.RFEn) === Bit.RFEn);
        return this.#commands.noticeField();
    }
  }

  #readFifo(): number {
    if (this.#commands.isOnAir) this.#options.complain("had its FIFO read during an exchange with a card");
    if (this.#fifo.level === 0) this.#options.complain("had its FIFO read while it was empty");
    const [byte = 0] = this.#fifo.take(1);
    this.#signal();
    return byte;
  }

  #writeFifo(byte: number): void {
    if (this.#commands.isOnAir) this.#options.complain("had its FIFO written during an exchange with a card");
    if (!this.#fifo.push(byte)) this.#options.complain("had its FIFO written past 64 bytes");
    this.#commands.noticeData();
  }

  get #status1(): number {
    return (
      (this.#registers[Reg.Status1] & (Bit.CRCOk | Bit.CRCReady)) |
      (this.#isRequesting ? Bit.IRq : 0) |
      (this.#timer.isRunning ? Bit.TRunning : 0) |
      this.#fifo.alerts
    );
  }

  get #isRequesting(): boolean {
    const registers = this.#registers;
    return (
      ((registers[Reg.ComIrq] & registers[Reg.ComIEn]) | (registers[Reg.DivIrq] & registers[Reg.DivIEn])) > 0
    );
  }

  #signal(): void {
    const isInverted = (this.#registers[Reg.ComIEn] & Bit.IRqInv) !== 0;
    this.#options.interrupt.set(this.#isRequesting === isInverted ? 0 : 1);
  }

  #complainOfAddress(address: number): void {
    this.#options.complain(`register ${hexByte(address)} is reserved or not modelled`);
  }
}
