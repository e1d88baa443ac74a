import type { BoardClock, Scheduled } from "../../../clock";
import {
  BROADCAST,
  type IcmpPacket,
  isMessage,
  NO_ADDRESS,
  octetsOf,
  type Packet,
  type TcpSegment,
  type UdpPacket,
} from "../../lan/packets";
import { TcpEndpoint } from "../../lan/tcp";

const BUFFER_BYTES = 2048;
// The chip does not fragment.
const LONGEST_DATAGRAM = 1472;

const Offset = {
  MR: 0x00,
  CR: 0x01,
  IR: 0x02,
  SR: 0x03,
  PORT: 0x04,
  DHAR: 0x06,
  DIPR: 0x0c,
  DPORT: 0x10,
  PROTO: 0x14,
};
// Sn_RXBUF_SIZE and Sn_TXBUF_SIZE, in KiB.
const BUFFER_SIZES = [0x1e, 0x1f];
const NO_DELAYED_ACK = 0x20;
const Pointer = { TX_FSR: 0x20, TX_RD: 0x22, TX_WR: 0x24, RX_RSR: 0x26, RX_RD: 0x28, RX_WR: 0x2a };
const WRITABLE = [0x00, 0x04, 0x05, 0x0c, 0x0d, 0x0e, 0x0f, 0x10, 0x11, 0x14, 0x24, 0x25, 0x28, 0x29];
const READ_ONLY = [
  0x01, 0x02, 0x03, 0x06, 0x07, 0x08, 0x09, 0x0a, 0x0b, 0x20, 0x21, 0x22, 0x23, 0x26, 0x27, 0x2a, 0x2b,
];
const Flag = { CON: 0x01, DISCON: 0x02, RECV: 0x04, TIMEOUT: 0x08, SEND_OK: 0x10 };
const Status = { CLOSED: 0x00, INIT: 0x13, LISTEN: 0x14, UDP: 0x22, IPRAW: 0x32 };

/** What differs from chip to chip, or from one reading of the data sheet to another. */
export interface SocketHabits {
  /** When a TCP send raises SEND_OK and moves Sn_TX_RD. Sn_TX_FSR follows the acknowledgement either way. */
  sendOkAt: "transmission" | "acknowledgement";
  /** How long a command stays in Sn_CR before it is accepted. */
  commandUs: number;
}

/** The rest of the chip, as a socket sees it. */
export interface SocketSurroundings {
  readonly clock: BoardClock;
  readonly habits: SocketHabits;
  address(): string;
  transmit(packet: Packet): void;
  /** Finds the next hop's MAC address by ARP. */
  resolve(address: string, isForMessage: boolean, onDone: (mac: number[] | undefined) => void): Scheduled;
  tcpWaitUs(sending: number): number | undefined;
  arbitraryPointer(): number;
  isSendingStuck(): boolean;
  onFlagsChanged(): void;
  /** Throws, unless a fault has given the driver an excuse. */
  misuse(problem: string): void;
}

/** One of the W5500's sockets (data sheet 1.0.5, section 4.2), in TCP, UDP or IPRAW mode. */
export class SocketModel {
  readonly txBuffer = Buffer.alloc(BUFFER_BYTES);
  readonly rxBuffer = Buffer.alloc(BUFFER_BYTES);
  readonly #chip: SocketSurroundings;
  readonly #registers = Buffer.alloc(0x30);
  /** As the host last commanded it. The network can close a socket before the host knows. */
  #isOpenToHost = false;
  #status = Status.CLOSED;
  #tcp: TcpEndpoint | undefined;
  #pending: Scheduled | undefined;
  #command: Scheduled | undefined;
  #isSending = false;
  #sendingTo = 0;
  #releasedTo = 0;
  #sizeLastSeen = 0;

  constructor(chip: SocketSurroundings) {
    this.#chip = chip;
  }

  get flags(): number {
    return this.#registers[Offset.IR];
  }

  get isInUse(): boolean {
    return this.status !== Status.CLOSED;
  }

  get status(): number {
    const tcp = this.#tcp;
    if (!tcp) return this.#status;
    if (!tcp.isConnected) return this.#status === Status.LISTEN ? 0x16 : 0x15;
    if (tcp.isFinishing) return tcp.hasPeerFinished ? 0x1d : 0x18;
    return tcp.hasPeerFinished ? 0x1c : 0x17;
  }

  /** True if the socket has a connection from this port that the host has not ended, or takes datagrams at it. */
  isAwaiting(port: number): boolean {
    if (this.status === Status.UDP) return this.#get(Offset.PORT) === port;
    return this.#tcp?.route.fromPort === port && !this.#tcp.isFinishing;
  }

  /** The buffers keep their contents. */
  reset(): void {
    this.#command?.cancel();
    this.#close();
    this.#registers.fill(0);
    this.#isOpenToHost = false;
    this.#releasedTo = this.#sizeLastSeen = 0;
  }

  read(offset: number): number {
    if (BUFFER_SIZES.includes(offset)) return BUFFER_BYTES / 1024;
    if (!WRITABLE.includes(offset) && !READ_ONLY.includes(offset)) this.#unmodelled(offset);
    if (offset === Offset.SR) return this.status;
    if (offset === Pointer.TX_FSR) this.#set(offset, BUFFER_BYTES - (this.#tcp?.unacknowledgedBytes ?? 0));
    if (offset === Pointer.RX_RSR) {
      // A size that has grown is first read torn: the old high byte with the new low one.
      const size = this.#receivedBytes;
      this.#set(offset, size > this.#sizeLastSeen ? (this.#sizeLastSeen & 0xff00) | (size & 0xff) : size);
      this.#sizeLastSeen = size;
    }
    return this.#registers[offset];
  }

  write(offset: number, value: number): void {
    if (BUFFER_SIZES.includes(offset))
      return value === BUFFER_BYTES / 1024
        ? undefined
        : this.#chip.misuse(`has no model of ${value} KiB buffers`);
    if (offset === Offset.IR) return this.#setFlags(this.flags & ~value);
    if (offset !== Offset.CR && !WRITABLE.includes(offset)) return this.#unmodelled(offset);
    if (offset === Offset.CR) {
      if (this.#registers[Offset.CR] !== 0)
        return this.#chip.misuse("got a command before the last was accepted");
      this.#command = this.#chip.clock.after(this.#chip.habits.commandUs, () => {
        this.#registers[Offset.CR] = 0;
        this.#execute(value);
      });
    }
    this.#registers[offset] = value;
  }

  /** False if the segment is not for this socket. */
  receiveSegment(segment: TcpSegment): boolean {
    if (!this.#tcp?.matches(segment)) return false;
    this.#tcp.receive(segment);
    return true;
  }

  acceptCaller(syn: TcpSegment): boolean {
    if (this.status !== Status.LISTEN || this.#get(Offset.PORT) !== syn.toPort) return false;
    this.#registers.set(octetsOf(syn.from), Offset.DIPR);
    this.#set(Offset.DPORT, syn.fromPort);
    this.#startTcp(syn);
    return true;
  }

  receiveIcmp({ from, data }: IcmpPacket): boolean {
    if (this.status !== Status.IPRAW) return false;
    this.#storePacket(octetsOf(from), data);
    return true;
  }

  receiveDatagram({ from, fromPort, toPort, data }: UdpPacket): boolean {
    if (this.status !== Status.UDP || this.#get(Offset.PORT) !== toPort) return false;
    if (data.length <= LONGEST_DATAGRAM)
      this.#storePacket([...octetsOf(from), fromPort >> 8, fromPort & 0xff], data);
    return true;
  }

  // A packet that does not fit whole is dropped.
  #storePacket(sender: number[], data: Uint8Array): void {
    const entry = Uint8Array.from([...sender, data.length >> 8, data.length & 0xff, ...data]);
    if (entry.length <= BUFFER_BYTES - this.#receivedBytes) this.#store(entry);
  }

  get #isConnectionless(): boolean {
    return this.#status === Status.UDP || this.#status === Status.IPRAW;
  }

  get #receivedBytes(): number {
    return (this.#get(Pointer.RX_WR) - this.#releasedTo) & 0xffff;
  }

  get #peerAddress(): string {
    return this.#registers.subarray(Offset.DIPR, Offset.DIPR + 4).join(".");
  }

  #execute(command: number): void {
    if (command === 0x01) return this.#open();
    if (command === 0x10) {
      this.#isOpenToHost = false;
      return this.#close();
    }
    if (!this.#isOpenToHost) {
      // Sn_RX_RSR is the difference of two pointers, and the data sheet does not say that a closed socket ignores RECV.
      if (command === 0x40) this.#releasedTo = this.#get(Pointer.RX_RD);
      return this.#chip.misuse(`got command ${command} on a closed socket`);
    }
    if (command === 0x02 || command === 0x04) {
      if (this.status !== Status.INIT || this.#pending)
        return this.#chip.misuse("got LISTEN or CONNECT out of turn");
      if (command === 0x02) this.#status = Status.LISTEN;
      else if (this.#chip.address() === NO_ADDRESS) this.#chip.misuse("got CONNECT with no address");
      else this.#afterArp(() => this.#startTcp());
    } else if (command === 0x08) this.#tcp?.finish();
    else if (command === 0x20) this.#send();
    else if (command === 0x40) this.#release();
    else this.#chip.misuse(`has no model of socket command ${command}`);
  }

  #open(): void {
    const mode = this.#registers[Offset.MR];
    const isTcp = (mode & ~NO_DELAYED_ACK) === 0x01;
    const isUdp = mode === 0x02;
    if (this.isInUse) return this.#chip.misuse("got OPEN on a socket in use");
    if (!isTcp && !isUdp && (mode !== 0x03 || this.#registers[Offset.PROTO] !== 1)) {
      return this.#chip.misuse(`has no model of socket mode ${mode}`);
    }
    if ((isTcp || isUdp) && this.#get(Offset.PORT) === 0)
      return this.#chip.misuse("got OPEN with no source port");
    this.#isOpenToHost = true;
    this.#status = isTcp ? Status.INIT : isUdp ? Status.UDP : Status.IPRAW;
    this.#resetPointers();
  }

  #close(): void {
    this.#tcp?.forget();
    this.#pending?.cancel();
    this.#tcp = this.#pending = undefined;
    this.#status = Status.CLOSED;
    this.#isSending = false;
  }

  #resetPointers(): void {
    const [tx, rx] = [this.#chip.arbitraryPointer(), this.#chip.arbitraryPointer()];
    for (const pointer of [Pointer.TX_RD, Pointer.TX_WR]) this.#set(pointer, tx);
    for (const pointer of [Pointer.RX_RD, Pointer.RX_WR]) this.#set(pointer, (this.#releasedTo = rx));
    this.#sizeLastSeen = 0;
  }

  #afterArp(proceed: () => void, isForMessage = false): void {
    this.#pending = this.#chip.resolve(this.#peerAddress, isForMessage, (mac) => {
      this.#pending = undefined;
      if (mac) {
        this.#registers.set(mac, Offset.DHAR);
        return proceed();
      }
      this.#isSending = false;
      if (!this.#isConnectionless) this.#close();
      this.#raise(Flag.TIMEOUT);
    });
  }

  #startTcp(syn?: TcpSegment): void {
    const { clock, transmit, tcpWaitUs, address } = this.#chip;
    const route = {
      from: address(),
      to: this.#peerAddress,
      fromPort: this.#get(Offset.PORT),
      toPort: this.#get(Offset.DPORT),
    };
    const window = (): number => BUFFER_BYTES - this.#receivedBytes;
    this.#resetPointers();
    const ackDelayUs = this.#registers[Offset.MR] & NO_DELAYED_ACK ? undefined : tcpWaitUs(0);
    this.#tcp = new TcpEndpoint({ clock, route, transmit, waitUs: tcpWaitUs, window, ackDelayUs }, syn);
    this.#tcp.events = {
      onConnected: () => this.#raise(Flag.CON),
      onData: (data) => this.#store(data),
      onTransmitted: () => this.#finishTcpSend("transmission"),
      onDrained: () => this.#finishTcpSend("acknowledgement"),
      onPeerFinished: () => this.#raise(Flag.DISCON),
      // The data sheet promises no interrupt for a reset.
      onEnded: (ending) => {
        this.#close();
        if (ending === "timeout") this.#raise(Flag.TIMEOUT);
      },
    };
  }

  #send(): void {
    const start = this.#get(Pointer.TX_RD);
    const length = (this.#get(Pointer.TX_WR) - start) & 0xffff;
    if (this.status === Status.CLOSED) return;
    if (!this.#isConnectionless && !this.#tcp?.isConnected)
      return this.#chip.misuse("got SEND with no connection");
    if (this.#isSending) return this.#chip.misuse("got SEND before the last SEND_OK");
    if (length === 0 || length > BUFFER_BYTES - (this.#tcp?.unacknowledgedBytes ?? 0))
      return this.#chip.misuse(`got SEND for ${length} bytes`);
    this.#isSending = true;
    if (this.#chip.isSendingStuck()) return;

    const data = Uint8Array.from({ length }, (_, index) => this.txBuffer[(start + index) % BUFFER_BYTES]);
    this.#sendingTo = start + length;
    if (this.#tcp) return this.#tcp.write(data);
    if (this.status === Status.UDP) return this.#sendDatagram(data);
    this.#afterArp(() => {
      this.#chip.transmit({ kind: "icmp", from: this.#chip.address(), to: this.#peerAddress, data });
      this.#finishSend();
    });
  }

  #sendDatagram(data: Uint8Array): void {
    const [from, to] = [this.#chip.address(), this.#peerAddress];
    const [fromPort, toPort] = [this.#get(Offset.PORT), this.#get(Offset.DPORT)];
    if (data.length > LONGEST_DATAGRAM) return this.#chip.misuse(`got a datagram of ${data.length} bytes`);
    if (to === NO_ADDRESS || toPort === 0) return this.#chip.misuse("got a datagram with no destination");
    const packet: UdpPacket = { kind: "udp", from, to, fromPort, toPort, data };
    const transmit = (): void => {
      this.#chip.transmit(packet);
      this.#finishSend();
    };
    if (to === BROADCAST) transmit();
    else this.#afterArp(transmit, isMessage(packet));
  }

  #finishTcpSend(moment: SocketHabits["sendOkAt"]): void {
    if (moment === this.#chip.habits.sendOkAt) this.#finishSend();
  }

  #finishSend(): void {
    this.#set(Pointer.TX_RD, this.#sendingTo);
    this.#isSending = false;
    this.#raise(Flag.SEND_OK);
  }

  #store(data: Uint8Array): void {
    const start = this.#get(Pointer.RX_WR);
    data.forEach((byte, index) => (this.rxBuffer[(start + index) % BUFFER_BYTES] = byte));
    this.#set(Pointer.RX_WR, start + data.length);
    this.#raise(Flag.RECV);
  }

  #release(): void {
    const count = (this.#get(Pointer.RX_RD) - this.#releasedTo) & 0xffff;
    if (count > this.#receivedBytes) return this.#chip.misuse("got RECV for more than it had received");
    const wasShortOfRoom = this.#receivedBytes > BUFFER_BYTES / 2;
    this.#releasedTo = this.#get(Pointer.RX_RD);
    if (wasShortOfRoom) this.#tcp?.acknowledge();
  }

  #raise(flag: number): void {
    this.#setFlags(this.flags | flag);
  }

  #setFlags(flags: number): void {
    this.#registers[Offset.IR] = flags;
    this.#chip.onFlagsChanged();
  }

  #get(offset: number): number {
    return this.#registers.readUInt16BE(offset);
  }

  #set(offset: number, value: number): void {
    this.#registers.writeUInt16BE(value & 0xffff, offset);
  }

  #unmodelled(offset: number): void {
    this.#chip.misuse(`has no model of that access to socket register 0x${offset.toString(16)}`);
  }
}
