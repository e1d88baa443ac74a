import { Line } from "../../buses/pins";
import type { SpiChip } from "../../buses/spi-bus";
import type { Field } from "../../cards/field";
import type { BoardClock } from "../../../clock";
import { Misuse } from "../../../errors";
import { RegisterFile } from "./register-file";
import { Bit, hexByte, Reg } from "./registers";

/** Section 8.8.2: the crystal's own start, which is an assumption, and then 1024 of its clocks. */
export const RC522_START_UP_US = 1500 + 38;

const READ = 0x80;

/**
 * - "brown-out": every register is silently back at its power-on value.
 * - "mute": commands never finish, not even by the timer, until a hard or soft reset.
 * - "unplugged": MISO reads 00, whatever is done, until "repaired".
 */
export type Rc522Fault = "brown-out" | "mute" | "unplugged" | "repaired";

/** Ways in which a real module may be harsher than the usual one. */
export interface Rc522Quirks {
  /** A slow crystal's start. The chip reads as zeros meanwhile: PowerDown is promised only for a soft power-down. */
  startUpUs?: number;
}

/** NXP MFRC522 on its SPI link: the address byte, the resets and the faults. */
export class Rc522Model implements SpiChip {
  readonly spi = { name: "MFRC522", maxHz: 10_000_000, modes: [0], lsbFirst: false };
  /** Taken to have a pull-up, so open drain and push-pull look alike. */
  readonly interrupt = new Line(1);
  /** Counts resets and faults. */
  disturbances = 0;
  /** What VersionReg reads. */
  version = 0x92;
  quirks: Rc522Quirks = {};
  /** Called after each transfer that read the FIFO, with the bytes that came out of it. */
  onFrameRead: ((bytes: Uint8Array) => void) | undefined;
  readonly #clock: BoardClock;
  readonly #field: Field;
  readonly #resetPin: Line;
  #registers: RegisterFile;
  #fault: "mute" | "unplugged" | undefined;
  /** From a fault until the next reset, the driver cannot know what state the chip is in. */
  #hasExcuse = false;
  #resetAtUs: number;
  /** The address byte in force. A read is followed by another address, a write by data. */
  #addressByte: number | undefined;
  #readFromFifo: number[] = [];

  constructor({ clock, field, resetPin }: { clock: BoardClock; field: Field; resetPin: Line }) {
    this.#clock = clock;
    this.#field = field;
    this.#resetPin = resetPin;
    this.#registers = this.#newRegisters();
    this.#resetAtUs = clock.nowUs;
    resetPin.watch(() => this.reset());
  }

  get hasFault(): boolean {
    return this.#fault !== undefined;
  }

  inject(fault: Rc522Fault): void {
    this.disturbances++;
    this.#hasExcuse = true;
    if (fault === "mute") this.#registers.hang();
    else if (fault !== "repaired" || this.hasFault) this.#loseRegisters();
    if (fault === "repaired") this.#fault = undefined;
    else if (this.#fault !== "unplugged") this.#fault = fault === "brown-out" ? undefined : fault;
  }

  reset(): void {
    this.disturbances++;
    this.#loseRegisters();
    this.#resetAtUs = this.#clock.nowUs;
    if (this.#fault === "unplugged") return;
    this.#fault = undefined;
    this.#hasExcuse = false;
  }

  select(): void {
    this.#addressByte = undefined;
  }

  exchange(bytes: Uint8Array): void {
    if (this.#fault === "unplugged") bytes.fill(0);
    else for (let index = 0; index < bytes.length; index++) bytes[index] = this.#exchangeByte(bytes[index]);
  }

  deselect(): void {
    // The chip has already fetched the byte for that address, and a byte of the FIFO would be lost.
    if (this.#addressByte !== undefined && this.#addressByte & READ)
      this.#complain("had a read end with an address instead of 00");
    if (this.#readFromFifo.length === 0) return;
    const bytes = Uint8Array.from(this.#readFromFifo);
    this.#readFromFifo = [];
    this.onFrameRead?.(bytes);
  }

  #exchangeByte(byte: number): number {
    const addressByte = this.#addressByte;
    if (addressByte !== undefined && !(addressByte & READ)) {
      if (this.#isReady) this.#registers.write(addressByte >> 1, byte);
      else this.#complain(`was written ${this.#whyNotReady}`);
      return 0;
    }
    if (byte & 1) this.#complain(`got the address byte ${hexByte(byte)}, whose lowest bit must be 0`);
    if (addressByte !== undefined && byte !== 0 && !(byte & READ))
      this.#complain("cannot turn from reading to writing within one transfer");
    this.#addressByte = byte;
    return addressByte === undefined ? 0 : this.#read((addressByte & ~READ) >> 1);
  }

  #read(address: number): number {
    if (!this.#isReady) {
      if (address !== Reg.Command) this.#complain(`was read ${this.#whyNotReady}`);
      const showsPowerDown = this.#resetPin.level === 1 && this.quirks.startUpUs === undefined;
      return address === Reg.Command && showsPowerDown ? Bit.RcvOff | Bit.PowerDown : 0;
    }
    if (address === Reg.Version) return this.version;
    const value = this.#registers.read(address);
    if (address === Reg.FIFOData) this.#readFromFifo.push(value);
    return value;
  }

  get #isReady(): boolean {
    const readyAtUs = this.#resetAtUs + (this.quirks.startUpUs ?? RC522_START_UP_US);
    return this.#resetPin.level === 1 && this.#clock.nowUs >= readyAtUs;
  }

  get #whyNotReady(): string {
    return this.#resetPin.level === 0 ? "while it was held in reset" : "before its oscillator had started";
  }

  readonly #complain = (problem: string): void => {
    if (!this.#hasExcuse) throw new Misuse(`the MFRC522 ${problem}`);
  };

  #loseRegisters(): void {
    this.#registers.hang();
    this.#registers = this.#newRegisters();
    this.#field.switch(false);
    this.interrupt.set(1);
  }

  #newRegisters(): RegisterFile {
    return new RegisterFile({
      clock: this.#clock,
      field: this.#field,
      interrupt: this.interrupt,
      complain: this.#complain,
      softReset: () => this.reset(),
    });
  }
}
