import { Line } from "../../buses/pins";
import type { SpiChip } from "../../buses/spi-bus";
import type { BoardClock, Scheduled } from "../../../clock";
import { Misuse } from "../../../errors";
import type { Lan, Station } from "../../lan/lan";
import { BROADCAST, icmpMessage, macOf, type Packet, resetFor, type TcpSegment } from "../../lan/packets";
import type { RandomSource } from "../../../random";
import { type SocketHabits, SocketModel, type SocketSurroundings } from "./socket";

const RESET_PULSE_US = 500;
const PLL_LOCK_US = 1000;
const Common = {
  MR: 0x00,
  GAR: 0x01,
  SUBR: 0x05,
  SHAR: 0x09,
  SIPR: 0x0f,
  SIR: 0x17,
  SIMR: 0x18,
  RTR: 0x19,
  RCR: 0x1b,
};
const SOFT_RESET = 0x80;
const PHYCFGR = 0x2e;
const VERSIONR = 0x39;

/**
 * - "stuck send": sends nothing and raises neither SEND_OK nor TIMEOUT, until it is reset.
 * - "MISO high": reads as all ones until it is reset.
 * - "brown-out": resets by itself.
 * - "unplugged": reads as zeros, whatever is done, until "repaired".
 */
export type W5500Fault = "stuck send" | "MISO high" | "brown-out" | "unplugged" | "repaired";

interface Options {
  clock: BoardClock;
  lan: Lan;
  resetPin: Line;
  random: RandomSource;
}

/** WIZnet W5500 (data sheet 1.0.5): its SPI frame, common registers, ARP and PHY. */
export class W5500Model implements SpiChip, Station, SocketHabits {
  readonly spi = { name: "W5500", maxHz: 33_300_000, modes: [0, 3], lsbFirst: false };
  readonly interrupt = new Line(1);
  /** How long the PHY takes to negotiate after the next reset or plugging-in. */
  negotiationUs = 0;
  /** How long VERSIONR reads zero after a reset, as on some chips. */
  versionDelayUs = 0;
  /** How long a soft reset keeps its bit in MR set, and the chip deaf to writes. */
  softResetUs = 0;
  sendOkAt: SocketHabits["sendOkAt"] = "acknowledgement";
  commandUs = 2;
  /** Resets that the host has ordered. */
  resets = 0;
  readonly #options: Options;
  readonly #registers = Buffer.alloc(Common.RCR + 1);
  readonly #sockets: SocketModel[];
  readonly #arpQueries = new Set<{ hop: string; onReply(mac: number[]): void }>();
  #fault: W5500Fault | undefined;
  #hasExcuse = false;
  #resetAtUs = -Infinity;
  #pllLocksAtUs = -Infinity;
  #softResetEndsAtUs = -Infinity;
  #hasCable = true;
  #linkUpAtUs = -Infinity;
  #header: number[] = [];
  #offset = 0;

  constructor(options: Options) {
    const { clock, lan, resetPin, random } = options;
    this.#options = options;
    const surroundings: SocketSurroundings = {
      clock,
      habits: this,
      address: () => this.address,
      transmit: (packet) => lan.sendFromReader(packet),
      resolve: (address, isForMessage, onDone) => this.#resolve(address, isForMessage, onDone),
      tcpWaitUs: (sending) => this.#tcpWaitUs(sending),
      // Close to the wrap, so that it is crossed all the time.
      arbitraryPointer: () => 0xff00 | random(1)[0],
      isSendingStuck: () => this.#fault === "stuck send",
      onFlagsChanged: () => this.#driveInterrupt(),
      misuse: (problem) => this.#misuse(problem),
    };
    this.#sockets = Array.from({ length: 8 }, () => new SocketModel(surroundings));
    resetPin.watch((level) => {
      if (level === 1 && clock.nowUs - this.#resetAtUs < RESET_PULSE_US)
        this.#misuse("got a reset pulse under 500 µs");
      if (level === 0) this.resets++;
      this.reset();
    });
    this.reset();
    lan.attach(this);
  }

  get address(): string {
    return this.#registers.subarray(Common.SIPR, Common.SIPR + 4).join(".");
  }

  get macAddress(): Uint8Array {
    return this.#registers.subarray(Common.SHAR, Common.SHAR + 6);
  }

  get socketsInUse(): number {
    return this.#sockets.filter((socket) => socket.isInUse).length;
  }

  get hasLink(): boolean {
    return this.#hasCable && this.#isRunning && this.#options.clock.nowUs >= this.#linkUpAtUs;
  }

  isAwaiting(port: number): boolean {
    return this.#sockets.some((socket) => socket.isAwaiting(port));
  }

  get hasCable(): boolean {
    return this.#hasCable;
  }

  plugCable(isIn: boolean): void {
    if (isIn && !this.#hasCable) this.#negotiate();
    this.#hasCable = isIn;
  }

  inject(fault: W5500Fault): void {
    if (fault === "repaired" && this.#fault === "unplugged") this.#negotiate();
    this.#fault = fault === "repaired" || fault === "brown-out" ? undefined : fault;
    if (fault === "brown-out" || fault === "unplugged") this.reset();
    this.#hasExcuse = fault !== "stuck send";
  }

  /** A reset pulse that the processor's own reset cuts short is nobody's fault. */
  excuseHost(): void {
    this.#hasExcuse = true;
  }

  /** As the reset pin or the loss of power does it. */
  reset(): void {
    this.#pllLocksAtUs = this.#options.clock.nowUs + PLL_LOCK_US;
    this.#restart();
  }

  // The data sheet does not say that a soft reset spares the PHY, so every reset drops the link.
  #restart(): void {
    this.#resetAtUs = this.#options.clock.nowUs;
    this.#negotiate();
    this.#registers.fill(0);
    this.#registers.writeUInt16BE(2000, Common.RTR);
    this.#registers[Common.RCR] = 8;
    for (const socket of this.#sockets) socket.reset();
    if (this.#fault !== "unplugged") this.#fault = undefined;
    this.#hasExcuse = this.#fault !== undefined;
    this.#driveInterrupt();
  }

  #negotiate(): void {
    this.#linkUpAtUs = this.#options.clock.nowUs + this.negotiationUs;
    this.#options.lan.expectLink(this.#linkUpAtUs);
  }

  select(): void {
    this.#header = [];
    const isLocked = this.#options.clock.nowUs >= this.#pllLocksAtUs;
    if (this.#options.resetPin.level === 0 || !isLocked)
      this.#misuse("was addressed during a reset, or within 1 ms of one");
  }

  exchange(bytes: Uint8Array): void {
    for (let index = 0; index < bytes.length; index++) {
      const answer = this.#isRunning ? this.#exchangeByte(bytes[index]) : 0;
      bytes[index] = this.#fault === "MISO high" ? 0xff : answer;
    }
  }

  deselect(): void {
    if (this.#isRunning && this.#header.length < 3) this.#misuse("got a frame without a whole header");
  }

  receive(packet: Packet): void {
    if (packet.to !== this.address && !(packet.kind === "udp" && packet.to === BROADCAST)) return;
    if (packet.kind === "udp") return void this.#sockets.some((socket) => socket.receiveDatagram(packet));
    if (packet.kind === "tcp") return this.#receiveSegment(packet);
    if (packet.kind !== "icmp") {
      for (const query of [...this.#arpQueries])
        if (query.hop === packet.from) query.onReply(packet.mac ?? macOf(packet.from));
    } else if (!this.#sockets.some((socket) => socket.receiveIcmp(packet)) && packet.data[0] === 8) {
      // The chip answers pings by itself only while no ICMP socket is open.
      const data = icmpMessage(0, packet.data.subarray(4));
      this.#options.lan.sendFromReader({ kind: "icmp", from: packet.to, to: packet.from, data });
    }
  }

  get #isRunning(): boolean {
    return this.#options.resetPin.level === 1 && this.#fault !== "unplugged";
  }

  get #isInSoftReset(): boolean {
    return this.#options.clock.nowUs < this.#softResetEndsAtUs;
  }

  get #pendingSockets(): number {
    return this.#sockets.reduce((bits, socket, index) => (socket.flags ? bits | (1 << index) : bits), 0);
  }

  #receiveSegment(segment: TcpSegment): void {
    if (this.#sockets.some((socket) => socket.receiveSegment(segment)) || segment.flag === "rst") return;
    const isCall = segment.flag === "syn" && segment.acknowledged === undefined;
    if (isCall && this.#sockets.some((socket) => socket.acceptCaller(segment))) return;
    this.#options.lan.sendFromReader(resetFor(segment));
  }

  #exchangeByte(byte: number): number {
    const header = this.#header;
    if (header.length < 3) {
      if (header.push(byte) < 3) return 0;
      this.#offset = (header[0] << 8) | header[1];
      if (byte & 0x03) this.#misuse("has no model of fixed-length frames");
      return 0;
    }
    const block = header[2] >> 3;
    const isWrite = (header[2] & 0x04) !== 0;
    const offset = this.#offset++ & 0xffff;
    const socket = this.#sockets[block >> 2];
    const buffer = block % 4 === 2 ? socket.txBuffer : socket.rxBuffer;
    if (isWrite && this.#isInSoftReset) return 0;
    if (block === 0 && isWrite) this.#writeCommon(offset, byte);
    else if (block === 0) return this.#readCommon(offset);
    else if (block % 4 === 0) this.#misuse(`has no block ${block}`);
    else if (block % 4 === 1 && isWrite) socket.write(offset, byte);
    else if (block % 4 === 1) return socket.read(offset);
    else if (!isWrite) return buffer[offset % buffer.length];
    else if (buffer === socket.txBuffer) buffer[offset % buffer.length] = byte;
    else this.#misuse("had a receive buffer written to");
    return 0;
  }

  #readCommon(offset: number): number {
    if (offset === Common.MR) return this.#isInSoftReset ? SOFT_RESET : 0;
    if (offset === Common.SIR) return this.#pendingSockets;
    if (offset === PHYCFGR) return this.hasLink ? 0xbf : 0xb8;
    if (offset === VERSIONR)
      return this.#options.clock.nowUs - this.#resetAtUs < this.versionDelayUs ? 0 : 0x04;
    if (offset > Common.RCR) this.#misuse(`has no model of common register 0x${offset.toString(16)}`);
    return this.#registers[offset] ?? 0;
  }

  #writeCommon(offset: number, value: number): void {
    if (offset === Common.MR && value === SOFT_RESET) {
      this.resets++;
      this.#softResetEndsAtUs = this.#options.clock.nowUs + this.softResetUs;
      return this.#restart();
    }
    const isModelled =
      (offset >= Common.GAR && offset < Common.SIPR + 4) || (offset >= Common.SIMR && offset <= Common.RCR);
    if (!isModelled)
      return this.#misuse(`has no model of that write to common register 0x${offset.toString(16)}`);
    this.#registers[offset] = value;
    this.#driveInterrupt();
  }

  #driveInterrupt(): void {
    this.interrupt.set(this.#pendingSockets & this.#registers[Common.SIMR] ? 0 : 1);
  }

  #resolve(address: string, isForMessage: boolean, onDone: (mac: number[] | undefined) => void): Scheduled {
    const registers = this.#registers;
    if (registers.readUIntBE(Common.SHAR, 6) === 0)
      this.#misuse("was told to send before it had a MAC address");
    const wanted = Buffer.from(address.split(".").map(Number)).readUInt32BE();
    const isForRouter =
      ((wanted ^ registers.readUInt32BE(Common.SIPR)) & registers.readUInt32BE(Common.SUBR)) !== 0;
    const hop = isForRouter ? registers.subarray(Common.GAR, Common.GAR + 4).join(".") : address;
    let retry: Scheduled | undefined;
    const cancel = (): void => {
      retry?.cancel();
      this.#arpQueries.delete(query);
    };
    const finish = (mac?: number[]): void => {
      cancel();
      onDone(mac);
    };
    const query = { hop, onReply: finish };
    const ask = (sending: number): void => {
      if (sending > registers[Common.RCR]) return finish();
      const request = { from: this.address, to: hop, isForRouter: isForRouter && hop !== "0.0.0.0" };
      this.#options.lan.sendFromReader({
        kind: "arp request",
        ...request,
        isForMessage: isForMessage && !isForRouter,
      });
      retry = this.#options.clock.after(100 * registers.readUInt16BE(Common.RTR), () => ask(sending + 1));
    };
    this.#arpQueries.add(query);
    ask(0);
    return { cancel };
  }

  // The wait doubles for as long as it fits in 16 bits.
  #tcpWaitUs(sending: number): number | undefined {
    let wait = this.#registers.readUInt16BE(Common.RTR);
    for (let doubling = 0; doubling < sending && 2 * wait <= 0xffff; doubling++) wait *= 2;
    return sending > this.#registers[Common.RCR] ? undefined : 100 * wait;
  }

  #misuse(problem: string): void {
    if (!this.#hasExcuse) throw new Misuse(`the W5500 ${problem}`);
  }
}
