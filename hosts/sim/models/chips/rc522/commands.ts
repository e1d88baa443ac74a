import { reflectedCrc } from "../../cards/air";
import type { AirWork } from "../../cards/field";
import type { Scheduled } from "../../../clock";
import { ContactlessUart, ModemState, type Parts } from "./contactless-uart";
import { Bit, ErrorBit, hexByte, Irq, Reg } from "./registers";

const Code = Object.freeze({
  Idle: 0x0,
  CalcCRC: 0x3,
  Transmit: 0x4,
  NoCmdChange: 0x7,
  Transceive: 0xc,
  MFAuthent: 0xe,
});

const CRC_PRESETS = [0x0000, 0x6363, 0xa671, 0xffff];
/** An assumption: the data sheet gives no time for the coprocessor. */
const CRC_US = 10;
const AUTHENT_BYTES = 12;

/** The command set (section 10). Work that yields Infinity goes on until the host writes another command. */
export class Commands {
  isHung = false;
  readonly #parts: Parts;
  readonly #uart: ContactlessUart;
  readonly #onProgress: () => void;
  #nextPart: Scheduled | undefined;
  #work: AirWork<void> | undefined;

  constructor(parts: Parts, onProgress: () => void) {
    this.#parts = parts;
    this.#uart = new ContactlessUart(parts);
    this.#onProgress = onProgress;
  }

  get isOnAir(): boolean {
    return this.#uart.state > ModemState.WaitForStartSend;
  }

  hang(): void {
    this.isHung = true;
    this.#nextPart?.cancel();
  }

  /** The timer runs on: only an answer or TStopNow stops it. */
  start(code: number): void {
    if (code === Code.NoCmdChange) return;
    this.#nextPart?.cancel();
    this.#uart.state = ModemState.Idle;
    this.#code = code;
    if (code === Code.Idle) return;
    this.#parts.registers[Reg.Error] = 0;
    if (code === Code.Transceive) this.#uart.state = ModemState.WaitForStartSend;
    else if (code === Code.Transmit) this.#perform(this.#transmit());
    else if (code === Code.CalcCRC) this.#startCrc();
    else if (code === Code.MFAuthent) this.#perform(this.#authenticate());
    else this.#parts.complain(`command ${hexByte(code)} is reserved or not modelled`);
  }

  startSend(): void {
    if (this.#code !== Code.Transceive) return;
    // Even after the timer has run out the receiver listens on, until the command is written again.
    if (this.isOnAir) this.#parts.complain("got StartSend before its last exchange had ended");
    else this.#perform(this.#transceive());
  }

  noticeField(): void {
    if (this.#work && this.#uart.state === ModemState.TxWait) this.#perform(this.#work);
  }

  /** The host has put a byte in the FIFO. */
  noticeData(): void {
    if (this.#code === Code.CalcCRC) this.#perform(this.#addToCrc());
  }

  get #code(): number {
    return this.#parts.registers[Reg.Command] & 0x0f;
  }

  set #code(code: number) {
    const { registers } = this.#parts;
    registers[Reg.Command] = (registers[Reg.Command] & 0xf0) | code;
  }

  *#transmit(): AirWork<void> {
    yield* this.#uart.transmit();
    this.#finish();
  }

  *#transceive(): AirWork<void> {
    yield* this.#uart.transceive();
    this.#uart.state = ModemState.WaitForStartSend;
  }

  *#authenticate(): AirWork<void> {
    const { complain, fifo, registers } = this.#parts;
    if (fifo.level !== AUTHENT_BYTES) return complain(`got ${fifo.level} bytes for MFAuthent instead of 12`);
    if (!(yield* this.#uart.authenticate(Uint8Array.from(fifo.take())))) {
      registers[Reg.Error] |= ErrorBit.ProtocolErr;
      registers[Reg.ComIrq] |= Irq.Err;
    }
    this.#finish();
  }

  #startCrc(): void {
    this.#crc = CRC_PRESETS[this.#parts.registers[Reg.Mode] & 0x03];
    this.#perform(this.#addToCrc());
  }

  *#addToCrc(): AirWork<void> {
    const { fifo, registers } = this.#parts;
    registers[Reg.Status1] = 0;
    yield CRC_US;
    const crc = reflectedCrc(fifo.take(), (registers[Reg.CRCResultHigh] << 8) | registers[Reg.CRCResultLow]);
    this.#crc = crc;
    registers[Reg.Status1] = Bit.CRCReady | (crc === 0 ? Bit.CRCOk : 0);
    registers[Reg.DivIrq] |= Bit.CRCIRq;
  }

  set #crc(crc: number) {
    this.#parts.registers[Reg.CRCResultHigh] = crc >> 8;
    this.#parts.registers[Reg.CRCResultLow] = crc & 0xff;
  }

  #finish(): void {
    this.#code = Code.Idle;
    this.#uart.state = ModemState.Idle;
    this.#parts.registers[Reg.ComIrq] |= Irq.Idle;
  }

  #perform(work: AirWork<void>): void {
    if (this.isHung) return;
    this.#nextPart?.cancel();
    this.#work = work;
    const next = work.next();
    this.#nextPart =
      next.done || next.value === Infinity
        ? undefined
        : this.#parts.clock.after(next.value, () => this.#perform(work));
    this.#onProgress();
  }
}
