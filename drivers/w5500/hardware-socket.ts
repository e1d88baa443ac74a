import type { Timers } from "../../protocol/runtime";
import { type Registers, Sn, SocketCommand, SocketEvent, SocketMode, SocketStatus } from "./registers";

// The chip's default: eight sockets share 16 KB each way.
export const BUFFER_BYTES = 2048;
const MOST_SIZE_READS = 20;

// A command usually takes microseconds, but Espressif's driver allows 100 ms.
const LONGEST_COMMAND_MS = 120;

// Sn_MR, Sn_CR, Sn_IR and Sn_SR are read as one word.
const COMMAND_BITS = 0x00ff_0000;
const COMMAND_AND_STATUS_BITS = 0x00ff_00ff;

/** Whoever keeps the chip set up. */
export interface ChipKeeper {
  readonly timers: Timers;
  /** False from a fault until the chip is set up again. Nothing read from it meanwhile can be trusted. */
  readonly isReady: boolean;
  fail(problem: string): void;
}

/** One of the chip's eight sockets. When the chip misbehaves a call reports it and returns, without throwing. */
export class HardwareSocket {
  /** Sn_SR, as of the last poll. */
  status: number = SocketStatus.CLOSED;
  /** From SEND until SEND_OK or TIMEOUT. The chip takes no other SEND meanwhile. */
  isSending = false;
  readonly #registers: Registers;
  readonly #block: number;
  readonly #keeper: ChipKeeper;
  /** What Sn_MR holds, which outlasts a CLOSE. */
  #mode = 0;
  /** Sn_RX_RD, as of receivedBytes and the reads since. */
  #readPointer = 0;

  constructor(registers: Registers, index: number, keeper: ChipKeeper) {
    this.#registers = registers;
    this.#block = 4 * index + 1;
    this.#keeper = keeper;
  }

  get isConnected(): boolean {
    return this.status === SocketStatus.ESTABLISHED || this.status === SocketStatus.CLOSE_WAIT;
  }

  listen(port: number): void {
    if (this.openTcp(port)) this.command(SocketCommand.LISTEN);
  }

  connect(localPort: number, address: string, port: number): void {
    if (!this.openTcp(localPort)) return;
    this.setPeerAddress(address);
    this.#registers.write(this.#block, Sn.DPORT, 2, port);
    this.command(SocketCommand.CONNECT);
  }

  openUdp(port: number): void {
    this.#registers.write(this.#block, Sn.PORT, 2, port);
    this.open(SocketMode.UDP, SocketStatus.UDP);
  }

  openRaw(protocol: number): void {
    this.#registers.write(this.#block, Sn.PROTO, 1, protocol);
    this.open(SocketMode.IPRAW, SocketStatus.IPRAW);
  }

  disconnect(): void {
    this.command(SocketCommand.DISCON);
  }

  close(): void {
    this.commandTo(SocketStatus.CLOSED, SocketCommand.CLOSE);
    this.clearEvents();
  }

  clearEvents(): void {
    this.#registers.write(this.#block, Sn.IR, 1, SocketEvent.ALL);
    this.isSending = false;
  }

  /** The chip may have been reset. */
  forgetMode(): void {
    this.#mode = 0;
  }

  /** Stops a send that is under way, and returns the events that came before it stopped. */
  abort(): number {
    this.command(SocketCommand.CLOSE);
    return this.poll();
  }

  /** Refreshes `status`, and returns and clears the pending events. */
  poll(): number {
    const eventsAndStatus = this.#registers.read(this.#block, Sn.IR, 2);
    const events = eventsAndStatus >> 8;
    this.status = eventsAndStatus & 0xff;
    if (this.status === 0xff) this.#keeper.fail("its registers read as all ones");
    if (events) this.#registers.write(this.#block, Sn.IR, 1, events & SocketEvent.ALL);
    if (events & (SocketEvent.SEND_OK | SocketEvent.TIMEOUT)) this.isSending = false;
    return events;
  }

  peerAddress(): string {
    return this.#registers.readBytes(this.#block, Sn.DIPR, 4).join(".");
  }

  setPeerAddress(address: string): void {
    this.#registers.writeAddress(this.#block, Sn.DIPR, address);
  }

  /** Of the device that answered the last ARP request. */
  peerMacAddress(): Uint8Array {
    return this.#registers.readBytes(this.#block, Sn.DHAR, 6);
  }

  /** Free space returns only when a TCP peer acknowledges. SEND_OK may come as soon as the bytes have left. */
  isAllAcknowledged(): boolean {
    return !this.isSending && this.#registers.read(this.#block, Sn.TX_FSR, 2) === BUFFER_BYTES;
  }

  // A size can change between its two bytes, so it counts only when two reads agree, or it can grow no more.
  freeBytes(): number {
    for (let reads = 0, before = -1; reads < MOST_SIZE_READS; reads++) {
      const size = this.#registers.read(this.#block, Sn.TX_FSR, 2);
      if (size === BUFFER_BYTES || (size === before && size < BUFFER_BYTES)) return size;
      before = size;
    }
    this.#keeper.fail("it reports an impossible buffer size");
    return 0;
  }

  send(bytes: Uint8Array): void {
    const pointer = this.writePointer();
    if (pointer < 0) return;
    this.#registers.writeBytes(this.#block + 1, pointer, bytes);
    this.#registers.write(this.#block, Sn.TX_WR, 2, pointer + bytes.length);
    this.isSending = true;
    this.command(SocketCommand.SEND);
  }

  sendTo(address: string, port: number, bytes: Uint8Array): void {
    this.setPeerAddress(address);
    this.#registers.write(this.#block, Sn.DPORT, 2, port);
    this.send(bytes);
  }

  /** Sn_RX_RSR and Sn_RX_RD are read together, until two reads agree. */
  receivedBytes(): number {
    let before = this.#registers.read(this.#block, Sn.RX_RSR, 4);
    for (let reads = 0; reads < MOST_SIZE_READS; reads++) {
      const sizeAndPointer = this.#registers.read(this.#block, Sn.RX_RSR, 4);
      if (sizeAndPointer === before && before >>> 16 <= BUFFER_BYTES) {
        this.#readPointer = before & 0xffff;
        return before >>> 16;
      }
      if ((sizeAndPointer ^ before) & 0xffff) {
        this.distrustPointer();
        return 0;
      }
      before = sizeAndPointer;
    }
    this.#keeper.fail("it reports an impossible buffer size");
    return 0;
  }

  /** Takes some of what receivedBytes has just counted. They stay in the chip until freeReceived. */
  receive(count: number): Uint8Array {
    const bytes = this.#registers.readBytes(this.#block + 2, this.#readPointer, count);
    this.#readPointer += count;
    return bytes;
  }

  freeReceived(): void {
    this.#registers.write(this.#block, Sn.RX_RD, 2, this.#readPointer);
    this.command(SocketCommand.RECV);
    // In a chip that has reset itself since the read, this pointer makes an older reply look newly received.
    if (this.#registers.read(this.#block, Sn.MR, 1) === 0) this.#keeper.fail("it has lost its settings");
  }

  private openTcp(port: number): boolean {
    this.#registers.write(this.#block, Sn.PORT, 2, port);
    // By default the chip holds each ACK back for RTR, which stalls a reply of several packets.
    return this.open(SocketMode.TCP | SocketMode.NO_DELAYED_ACK, SocketStatus.INIT);
  }

  private open(mode: number, status: number): boolean {
    this.isSending = false;
    if (mode !== this.#mode) this.#registers.write(this.#block, Sn.MR, 1, (this.#mode = mode));
    return this.commandTo(status, SocketCommand.OPEN);
  }

  private command(command: number): void {
    this.#registers.write(this.#block, Sn.CR, 1, command);
    if (this.#registers.read(this.#block, Sn.CR, 1) !== 0) this.awaitCommand(COMMAND_BITS, 0);
  }

  // Sn_CR clears when a command is accepted, and only Sn_SR shows that it is done.
  private commandTo(status: number, command: number): boolean {
    this.#registers.write(this.#block, Sn.CR, 1, command);
    const isDone = (this.#registers.read(this.#block, Sn.MR, 4) & COMMAND_AND_STATUS_BITS) === status;
    return isDone || this.awaitCommand(COMMAND_AND_STATUS_BITS, status);
  }

  private awaitCommand(bits: number, wanted: number): boolean {
    const keeper = this.#keeper;
    const startMs = keeper.timers.now();
    for (;;) {
      const word = this.#registers.read(this.#block, Sn.MR, 4);
      if ((word & bits) === wanted) return true;
      // A chip that has reset itself has no mode, and one that is cut off reads as all zeros or all ones.
      const isWorthWaiting = keeper.isReady && word !== 0 && word !== -1;
      if (isWorthWaiting && keeper.timers.now() - startMs < LONGEST_COMMAND_MS) continue;
      keeper.fail(word & COMMAND_BITS ? "it does not accept commands" : "a socket did not open or close");
      return false;
    }
  }

  // Once all has been sent Sn_TX_RD equals Sn_TX_WR, and so vouches for it. Otherwise a second read must.
  private writePointer(): number {
    const pointers = this.#registers.read(this.#block, Sn.TX_RD, 4);
    const pointer = pointers & 0xffff;
    if (pointer === pointers >>> 16 || pointer === this.#registers.read(this.#block, Sn.TX_WR, 2))
      return pointer;
    this.distrustPointer();
    return -1;
  }

  // The buffers still hold earlier requests and replies, so one wrong bit in a pointer could repeat a tap or a grant.
  private distrustPointer(): void {
    this.#keeper.fail("a buffer's pointer reads differently each time");
  }
}
