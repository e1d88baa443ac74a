import { Bit, ErrorBit, Irq, Reg } from "./registers";

const FIFO_BYTES = 64;

/** The FIFO buffer (section 8.3), with its water marks and its overflow bit. */
export class Fifo {
  readonly #registers: Uint8Array;
  readonly #bytes: number[] = [];

  constructor(registers: Uint8Array) {
    this.#registers = registers;
  }

  get level(): number {
    return this.#bytes.length;
  }

  /** As in Status1Reg. */
  get alerts(): number {
    const waterLevel = this.#registers[Reg.WaterLevel];
    return (
      (FIFO_BYTES - this.level <= waterLevel ? Bit.HiAlert : 0) | (this.level <= waterLevel ? Bit.LoAlert : 0)
    );
  }

  /** False if the byte was lost. */
  push(byte: number): boolean {
    if (this.level === FIFO_BYTES) {
      this.#registers[Reg.Error] |= ErrorBit.BufferOvfl;
      this.#registers[Reg.ComIrq] |= Irq.Err;
      return false;
    }
    this.#bytes.push(byte);
    if (this.alerts & Bit.HiAlert) this.#registers[Reg.ComIrq] |= Irq.HiAlert;
    return true;
  }

  take(count = this.level): number[] {
    const taken = this.#bytes.splice(0, count);
    if (this.alerts & Bit.LoAlert) this.#registers[Reg.ComIrq] |= Irq.LoAlert;
    return taken;
  }

  flush(): void {
    this.take();
    this.#registers[Reg.Error] &= ~ErrorBit.BufferOvfl;
  }
}
