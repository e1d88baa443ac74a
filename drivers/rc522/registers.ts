// The MFRC522's registers and its SPI frame (data sheet 3.9, sections 8.1.2 and 9).
import type { SpiDevice } from "../board";

export const Register = Object.freeze({
  CommandReg: 0x01,
  ComIEnReg: 0x02,
  DivIEnReg: 0x03,
  ComIrqReg: 0x04,
  ErrorReg: 0x06,
  Status2Reg: 0x08,
  FIFODataReg: 0x09,
  FIFOLevelReg: 0x0a,
  BitFramingReg: 0x0d,
  CollReg: 0x0e,
  ModeReg: 0x11,
  TxModeReg: 0x12,
  TxControlReg: 0x14,
  TxASKReg: 0x15,
  TModeReg: 0x2a,
  TPrescalerReg: 0x2b,
  TReloadHighReg: 0x2c,
  TReloadLowReg: 0x2d,
  VersionReg: 0x37,
});

export const Command = Object.freeze({ Idle: 0x00, Transceive: 0x0c, MFAuthent: 0x0e, SoftReset: 0x0f });
export const Irq = Object.freeze({ Timer: 0x01, Idle: 0x10, Rx: 0x20, all: 0x7f });
export const FIFO_BYTES = 64;

const READ = 0x80;

export class Registers {
  readonly #spi: SpiDevice;
  readonly #frame = new Uint8Array(2);
  readonly #view = new DataView(this.#frame.buffer);

  constructor(spi: SpiDevice) {
    this.#spi = spi;
  }

  read(register: number): number {
    this.#view.setUint16(0, (READ << 8) | (register << 9));
    this.#spi.transfer(this.#frame);
    return this.#frame[1];
  }

  write(register: number, value: number): void {
    this.#view.setUint16(0, (register << 9) | value);
    this.#spi.transfer(this.#frame);
  }

  /** Each byte arrives under the address of the next. */
  readFifo(length: number): Uint8Array {
    const frame = new Uint8Array(length + 1).fill(READ | (Register.FIFODataReg << 1), 0, length);
    this.#spi.transfer(frame);
    return frame.subarray(1);
  }

  writeFifo(bytes: ArrayLike<number>): void {
    const frame = new Uint8Array(1 + bytes.length);
    frame[0] = Register.FIFODataReg << 1;
    frame.set(bytes, 1);
    this.#spi.transfer(frame);
  }
}
