import type { IcmpSocket, Packet } from "../../protocol/net/sockets";
import type { Timer } from "../../protocol/runtime";
import { SocketEvent, SocketStatus } from "./registers";
import type { PooledSocket, SocketClient, SocketHost } from "./socket-pool";

const ICMP = 1;
// The chip puts the sender's address and the length before each packet.
const PREFIX_BYTES = 6;
const SEND_MARGIN_MS = 2000;

export class RawIcmpSocket implements IcmpSocket, SocketClient {
  readonly activity = "idle";
  readonly #host: SocketHost;
  readonly #onPacket: (packet: Packet) => void;
  readonly #serviceAgain: Timer;
  readonly #sendDeadline: Timer;
  #socket: PooledSocket | undefined;
  #hasMore = false;

  constructor(host: SocketHost, onPacket: (packet: Packet) => void) {
    this.#host = host;
    this.#onPacket = onPacket;
    this.#serviceAgain = host.timers.create(this.service, this);
    this.#sendDeadline = host.timers.create(this.checkSend, this);
    host.attach(this);
  }

  write({ address, bytes }: Packet): void {
    const socket = this.#socket;
    if (!socket || socket.isSending || socket.freeBytes() < bytes.length) return;
    socket.setPeerAddress(address);
    socket.send(bytes);
    this.#sendDeadline.start(this.#host.longestArpMs + SEND_MARGIN_MS);
  }

  lose(): void {
    this.#socket = undefined;
  }

  service(): void {
    if (!this.#host.isReady) return;
    const socket = this.#socket;
    if (!socket) return this.open();
    const events = socket.poll();
    // The data sheet does not say what becomes of a packet whose ARP timed out, so start afresh.
    if (events & SocketEvent.TIMEOUT || socket.status !== SocketStatus.IPRAW) return this.reopen(socket);
    if (events & SocketEvent.RECV || this.#hasMore) this.readPacket(socket);
  }

  private checkSend(): void {
    if (this.#socket?.isSending) this.#host.suspect("a send never finished");
  }

  private readPacket(socket: PooledSocket): void {
    this.#hasMore = false;
    const available = socket.receivedBytes();
    if (available < PREFIX_BYTES) return;
    const prefix = socket.receive(PREFIX_BYTES);
    const length = (prefix[4] << 8) | prefix[5];
    if (PREFIX_BYTES + length > available) return this.reopen(socket);
    const bytes = length > 0 ? socket.receive(length) : new Uint8Array(0);
    socket.freeReceived();
    this.#hasMore = PREFIX_BYTES + length < available;
    if (this.#hasMore) this.#serviceAgain.start(0);
    if (this.#host.isReady) this.#onPacket({ address: prefix.subarray(0, 4).join("."), bytes });
  }

  private reopen(socket: PooledSocket): void {
    this.#host.pool.release(socket);
    this.open();
  }

  private open(): void {
    this.#socket = this.#host.pool.claim(this);
    this.#socket?.openRaw(ICMP);
  }
}
