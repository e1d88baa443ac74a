// The W5500's registers and its SPI frame (data sheet 1.0.5, sections 2 to 4).
import type { SpiDevice } from "../board";

export const COMMON_BLOCK = 0;

export const Common = Object.freeze({
  MR: 0x00,
  GAR: 0x01,
  SUBR: 0x05,
  SHAR: 0x09,
  SIPR: 0x0f,
  SIR: 0x17,
  SIMR: 0x18,
  RTR: 0x19,
  RCR: 0x1b,
  PHYCFGR: 0x2e,
  VERSIONR: 0x39,
});

export const Sn = Object.freeze({
  MR: 0x00,
  CR: 0x01,
  IR: 0x02,
  SR: 0x03,
  PORT: 0x04,
  DIPR: 0x0c,
  DPORT: 0x10,
  // Marked reserved in the data sheet; WIZnet's IPRAW note uses it.
  PROTO: 0x14,
  TX_FSR: 0x20,
  TX_WR: 0x24,
  RX_RSR: 0x26,
  RX_RD: 0x28,
});

export const SocketMode = Object.freeze({ TCP: 0x01, IPRAW: 0x03, NO_DELAYED_ACK: 0x20 });

export const SocketCommand = Object.freeze({
  OPEN: 0x01,
  LISTEN: 0x02,
  CONNECT: 0x04,
  DISCON: 0x08,
  CLOSE: 0x10,
  SEND: 0x20,
  RECV: 0x40,
});

export const SocketEvent = Object.freeze({ RECV: 0x04, TIMEOUT: 0x08, SEND_OK: 0x10, ALL: 0x1f });

export const SocketStatus = Object.freeze({
  CLOSED: 0x00,
  INIT: 0x13,
  ESTABLISHED: 0x17,
  CLOSE_WAIT: 0x1c,
  IPRAW: 0x32,
});

const HEADER_BYTES = 3;
const WRITE = 0x04;

export class Registers {
  readonly #spi: SpiDevice;
  // Most accesses are this small, and allocating for each would keep the collector busy.
  readonly #frame8 = new Uint8Array(HEADER_BYTES + 1);
  readonly #frame16 = new Uint8Array(HEADER_BYTES + 2);

  constructor(spi: SpiDevice) {
    this.#spi = spi;
  }

  read8(block: number, address: number): number {
    return this.#transfer(this.#frame8, block << 3, address)[3];
  }

  read16(block: number, address: number): number {
    const frame = this.#transfer(this.#frame16, block << 3, address);
    return (frame[3] << 8) | frame[4];
  }

  read(block: number, address: number, length: number): Uint8Array {
    return this.#transfer(new Uint8Array(HEADER_BYTES + length), block << 3, address).subarray(HEADER_BYTES);
  }

  write8(block: number, address: number, value: number): void {
    this.#frame8[3] = value;
    this.#transfer(this.#frame8, (block << 3) | WRITE, address);
  }

  write16(block: number, address: number, value: number): void {
    const frame = this.#frame16;
    frame[3] = value >> 8;
    frame[4] = value;
    this.#transfer(frame, (block << 3) | WRITE, address);
  }

  write(block: number, address: number, bytes: ArrayLike<number>): void {
    const frame = new Uint8Array(HEADER_BYTES + bytes.length);
    frame.set(bytes, HEADER_BYTES);
    this.#transfer(frame, (block << 3) | WRITE, address);
  }

  writeAddress(block: number, address: number, dottedQuad: string): void {
    this.write(block, address, dottedQuad.split(".").map(Number));
  }

  #transfer(frame: Uint8Array, control: number, address: number): Uint8Array {
    frame[0] = address >> 8;
    frame[1] = address;
    frame[2] = control;
    this.#spi.transfer(frame);
    return frame;
  }
}
