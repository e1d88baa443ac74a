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
  DHAR: 0x06,
  // Sn_DPORT follows.
  DIPR: 0x0c,
  // Marked reserved in the data sheet; WIZnet's IPRAW note uses it.
  PROTO: 0x14,
  TX_FSR: 0x20,
  TX_RD: 0x22,
  TX_WR: 0x24,
  RX_RSR: 0x26,
  RX_RD: 0x28,
});

export const SocketMode = Object.freeze({ TCP: 0x01, UDP: 0x02, IPRAW: 0x03, NO_DELAYED_ACK: 0x20 });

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
  UDP: 0x22,
  IPRAW: 0x32,
});

const HEADER_BYTES = 3;
const WRITE = 0x04 << 8;

/**
 * A frame begins with two address bytes and a control byte. Some thirty frames lie between a card and the relay,
 * so the small ones are reused, and their first four bytes are set in one call.
 */
export class Registers {
  readonly #spi: SpiDevice;
  readonly #view = new DataView(new ArrayBuffer(HEADER_BYTES + 6));
  readonly #frame8 = new Uint8Array(this.#view.buffer, 0, HEADER_BYTES + 1);
  readonly #frame16 = new Uint8Array(this.#view.buffer, 0, HEADER_BYTES + 2);
  readonly #frame32 = new Uint8Array(this.#view.buffer, 0, HEADER_BYTES + 4);
  readonly #frame48 = new Uint8Array(this.#view.buffer);
  /** The last address that was written, as text and as bits. It is nearly always the server's. */
  #dottedQuad = "0.0.0.0";
  #addressBits = 0;

  constructor(spi: SpiDevice) {
    this.#spi = spi;
  }

  read8(block: number, address: number): number {
    this.#view.setInt32(0, (address << 16) | (block << 11));
    this.#spi.transfer(this.#frame8);
    return this.#frame8[HEADER_BYTES];
  }

  read16(block: number, address: number): number {
    this.#view.setInt32(0, (address << 16) | (block << 11));
    this.#spi.transfer(this.#frame16);
    return this.#view.getUint16(HEADER_BYTES);
  }

  read32(block: number, address: number): number {
    this.#view.setInt32(0, (address << 16) | (block << 11));
    this.#spi.transfer(this.#frame32);
    return this.#view.getInt32(HEADER_BYTES);
  }

  read(block: number, address: number, length: number): Uint8Array {
    const frame = new Uint8Array(HEADER_BYTES + length);
    new DataView(frame.buffer).setInt32(0, (address << 16) | (block << 11));
    this.#spi.transfer(frame);
    return frame.subarray(HEADER_BYTES);
  }

  write8(block: number, address: number, value: number): void {
    this.#view.setInt32(0, (address << 16) | (block << 11) | WRITE | value);
    this.#spi.transfer(this.#frame8);
  }

  write16(block: number, address: number, value: number): void {
    this.#view.setInt32(0, (address << 16) | (block << 11) | WRITE);
    this.#view.setUint16(HEADER_BYTES, value);
    this.#spi.transfer(this.#frame16);
  }

  write(block: number, address: number, bytes: Uint8Array): void {
    const frame = new Uint8Array(HEADER_BYTES + bytes.length);
    new DataView(frame.buffer).setInt32(0, (address << 16) | (block << 11) | WRITE);
    frame.set(bytes, HEADER_BYTES);
    this.#spi.transfer(frame);
  }

  /** A port goes in the register that follows. */
  writeAddress(block: number, address: number, dottedQuad: string, port?: number): void {
    if (dottedQuad !== this.#dottedQuad) {
      const octets = dottedQuad.split(".");
      this.#dottedQuad = dottedQuad;
      this.#addressBits = (+octets[0] << 24) | (+octets[1] << 16) | (+octets[2] << 8) | +octets[3];
    }
    const view = this.#view;
    view.setInt32(0, (address << 16) | (block << 11) | WRITE);
    view.setInt32(HEADER_BYTES, this.#addressBits);
    if (port === undefined) return this.#spi.transfer(this.#frame32);
    view.setUint16(HEADER_BYTES + 4, port);
    this.#spi.transfer(this.#frame48);
  }
}
