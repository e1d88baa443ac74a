import { type Registers, Sn, SocketCommand, SocketEvent, SocketMode, SocketStatus } from "./registers";

// The chip's default: eight sockets share 16 KB each way.
const BUFFER_BYTES = 2048;
// The chip takes microseconds over a command, and each read takes longer than that.
const MOST_READS = 20;

/** One of the chip's eight sockets. When the chip misbehaves a call reports it and returns, without throwing. */
export class HardwareSocket {
  /** Sn_SR, as of the last poll. */
  status: number = SocketStatus.CLOSED;
  /** From SEND until SEND_OK or TIMEOUT. The chip takes no other SEND meanwhile. */
  isSending = false;
  readonly #registers: Registers;
  readonly #block: number;
  readonly #onFault: (problem: string) => void;

  constructor(registers: Registers, index: number, onFault: (problem: string) => void) {
    this.#registers = registers;
    this.#block = 4 * index + 1;
    this.#onFault = onFault;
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
    this.#registers.write16(this.#block, Sn.DPORT, port);
    this.command(SocketCommand.CONNECT);
  }

  openUdp(port: number): void {
    this.#registers.write16(this.#block, Sn.PORT, port);
    this.open(SocketMode.UDP, SocketStatus.UDP);
  }

  openRaw(protocol: number): void {
    this.#registers.write8(this.#block, Sn.PROTO, protocol);
    this.open(SocketMode.IPRAW, SocketStatus.IPRAW);
  }

  disconnect(): void {
    this.command(SocketCommand.DISCON);
  }

  close(): void {
    this.command(SocketCommand.CLOSE);
    this.#registers.write8(this.#block, Sn.IR, SocketEvent.ALL);
    this.isSending = false;
  }

  /** Stops a send that is under way, and returns the events that came before it stopped. */
  abort(): number {
    this.command(SocketCommand.CLOSE);
    return this.poll();
  }

  /** Refreshes `status`, and returns and clears the pending events. */
  poll(): number {
    const eventsAndStatus = this.#registers.read16(this.#block, Sn.IR);
    const events = eventsAndStatus >> 8;
    this.status = eventsAndStatus & 0xff;
    if (this.status === 0xff) this.#onFault("its registers read as all ones");
    if (events) this.#registers.write8(this.#block, Sn.IR, events & SocketEvent.ALL);
    if (events & (SocketEvent.SEND_OK | SocketEvent.TIMEOUT)) this.isSending = false;
    return events;
  }

  peerAddress(): string {
    return this.#registers.read(this.#block, Sn.DIPR, 4).join(".");
  }

  setPeerAddress(address: string): void {
    this.#registers.writeAddress(this.#block, Sn.DIPR, address);
  }

  freeBytes(): number {
    return this.readSize(Sn.TX_FSR);
  }

  send(bytes: Uint8Array): void {
    const pointer = this.readPointer(Sn.TX_WR);
    if (pointer < 0) return;
    this.#registers.write(this.#block + 1, pointer, bytes);
    this.#registers.write16(this.#block, Sn.TX_WR, pointer + bytes.length);
    this.isSending = true;
    this.command(SocketCommand.SEND);
  }

  sendTo(address: string, port: number, bytes: Uint8Array): void {
    this.setPeerAddress(address);
    this.#registers.write16(this.#block, Sn.DPORT, port);
    this.send(bytes);
  }

  receivedBytes(): number {
    return this.readSize(Sn.RX_RSR);
  }

  receive(count: number): Uint8Array {
    const pointer = this.readPointer(Sn.RX_RD);
    if (pointer < 0) return new Uint8Array(count);
    const bytes = this.#registers.read(this.#block + 2, pointer, count);
    this.#registers.write16(this.#block, Sn.RX_RD, pointer + count);
    this.command(SocketCommand.RECV);
    return bytes;
  }

  private openTcp(port: number): boolean {
    this.#registers.write16(this.#block, Sn.PORT, port);
    // By default the chip holds each ACK back for RTR, which stalls a reply of several packets.
    return this.open(SocketMode.TCP | SocketMode.NO_DELAYED_ACK, SocketStatus.INIT);
  }

  private open(mode: number, status: number): boolean {
    this.isSending = false;
    this.#registers.write8(this.#block, Sn.MR, mode);
    return this.command(SocketCommand.OPEN) && this.awaitRegister(Sn.SR, status, "a socket did not open");
  }

  private command(command: number): boolean {
    this.#registers.write8(this.#block, Sn.CR, command);
    return this.awaitRegister(Sn.CR, 0, "it does not accept commands");
  }

  private awaitRegister(register: number, value: number, problem: string): boolean {
    for (let reads = 0; reads < MOST_READS; reads++) {
      if (this.#registers.read8(this.#block, register) === value) return true;
    }
    this.#onFault(problem);
    return false;
  }

  // The buffers still hold earlier requests and replies, so one wrong bit here could repeat a tap or a grant.
  private readPointer(register: number): number {
    const pointer = this.#registers.read16(this.#block, register);
    if (pointer === this.#registers.read16(this.#block, register)) return pointer;
    this.#onFault("a buffer's pointer reads differently each time");
    return -1;
  }

  // A size can change between its two bytes, so it counts only when two reads agree.
  private readSize(register: number): number {
    let size = this.#registers.read16(this.#block, register);
    for (let reads = 0; reads < MOST_READS; reads++) {
      const again = this.#registers.read16(this.#block, register);
      if (again === size && size <= BUFFER_BYTES) return size;
      size = again;
    }
    this.#onFault("it reports an impossible buffer size");
    return 0;
  }
}
