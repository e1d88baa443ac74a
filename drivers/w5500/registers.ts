// The W5500's registers (data sheet 1.0.5, sections 3 and 4).
import type { W5500Frames } from "../board";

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
  DIPR: 0x0c,
  DPORT: 0x10,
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

export class Registers {
  // The host's own functions, with nothing between: some thirty calls lie between a card and the relay.
  readonly read: W5500Frames["read"];
  readonly write: W5500Frames["write"];
  readonly writeBytes: W5500Frames["writeBytes"];
  readonly #readInto: W5500Frames["readInto"];
  /** The last address that was written, as text and as bits. It is nearly always the server's. */
  #dottedQuad = "0.0.0.0";
  #addressBits = 0;

  constructor(frames: W5500Frames) {
    this.read = frames.read;
    this.write = frames.write;
    this.writeBytes = frames.writeBytes;
    this.#readInto = frames.readInto;
  }

  readBytes(block: number, address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.#readInto(block, address, bytes);
    return bytes;
  }

  writeAddress(block: number, address: number, dottedQuad: string): void {
    if (dottedQuad !== this.#dottedQuad) {
      const octets = dottedQuad.split(".");
      this.#dottedQuad = dottedQuad;
      this.#addressBits = (+octets[0] << 24) | (+octets[1] << 16) | (+octets[2] << 8) | +octets[3];
    }
    this.write(block, address, 4, this.#addressBits);
  }
}
