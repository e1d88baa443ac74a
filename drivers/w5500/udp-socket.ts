import type { Datagram, UdpHandlers, UdpSocket } from "../../protocol/net/sockets";
import type { Timer } from "../../protocol/runtime";
import { SocketEvent, SocketStatus } from "./registers";
import type { PooledSocket, SocketClient, SocketHost } from "./socket-pool";

export const BROADCAST = "255.255.255.255";
/** Whoever gets a datagram at this port throws it away. */
export const DISCARD_PORT = 9;
// The chip puts the sender's address and port, and the length, before each datagram.
const PREFIX_BYTES = 8;
const SEND_MARGIN_MS = 1000;
// A send that is abandoned after this long may be waiting for ARP, or the chip may be stuck.
const SUSPICIOUS_SEND_MS = 3000;

/** Takes a hardware socket at its first write, and again at the next if it has lost it. */
export class DatagramSocket implements UdpSocket, SocketClient {
  readonly #host: SocketHost;
  readonly #serviceAgain: Timer;
  #handlers: UdpHandlers | undefined;
  #localPort: number | undefined;
  #socket: PooledSocket | undefined;
  #waiting: Datagram | undefined;
  /** From SEND until onSent. */
  #sending: { readonly sinceMs: number; readonly byMs: number } | undefined;
  #hasMore = false;

  constructor(host: SocketHost, handlers: UdpHandlers, localPort?: number) {
    this.#host = host;
    this.#handlers = handlers;
    this.#localPort = localPort;
    this.#serviceAgain = host.timers.create(this.service, this);
    host.attach(this);
  }

  get activity(): SocketClient["activity"] {
    if (this.#sending) return "connected";
    // Whatever arrives raises an interrupt.
    return this.#waiting || !this.#host.hasInterruptPin ? "waiting" : "idle";
  }

  write(datagram: Datagram): void {
    if (!this.#handlers) return;
    this.#waiting = datagram;
    this.sendIfAble();
  }

  close(): boolean {
    const sending = this.#sending;
    const socket = this.#socket;
    const events = sending && socket && this.#host.isReady ? socket.abort() : undefined;
    this.#handlers = this.#waiting = this.#sending = undefined;
    this.#serviceAgain.cancel();
    this.#host.detach(this);
    this.release();
    if (!sending) return false;
    if (events === undefined || events & SocketEvent.SEND_OK || !this.#host.isReady) return true;
    if (this.#host.timers.now() - sending.sinceMs >= SUSPICIOUS_SEND_MS) this.#host.testSending();
    return false;
  }

  lose(): void {
    this.#socket = undefined;
  }

  // An answer that is missed is asked for again, and a tap should not wait for it.
  giveWay(): boolean {
    if (this.#sending) return false;
    this.release();
    return true;
  }

  service(): void {
    if (!this.#handlers || !this.#host.isReady) return;
    const events = this.#socket?.poll() ?? 0;
    if (!this.#host.isReady) return;
    if (events & SocketEvent.RECV) this.#hasMore = true;
    if (this.#socket?.status !== SocketStatus.UDP) this.release();
    if (this.#sending) this.watchSend(events, this.#sending.byMs);
    this.sendIfAble();
    if (this.#socket && this.#hasMore) this.readDatagram(this.#socket);
  }

  private sendIfAble(): void {
    const host = this.#host;
    const datagram = this.#waiting;
    if (!datagram || this.#sending) return;
    const isBroadcast = datagram.address === BROADCAST;
    const freshPort = isBroadcast ? host.permitBroadcast() : host.permitConnection();
    if (freshPort === undefined) return;
    if (!this.#socket) {
      this.#socket = host.pool.claim(this);
      this.#socket?.openUdp((this.#localPort ??= freshPort));
    }
    if (!this.#socket || !host.isReady) return;
    const sinceMs = host.timers.now();
    this.#waiting = undefined;
    this.#sending = { sinceMs, byMs: sinceMs + SEND_MARGIN_MS + (isBroadcast ? 0 : host.longestArpMs) };
    this.#socket.sendTo(datagram.address, datagram.port, datagram.bytes);
  }

  private watchSend(events: number, byMs: number): void {
    let problem: string | undefined;
    if (!this.#socket || events & SocketEvent.SEND_OK) {
      // If the chip was reset in mid-send there is no telling, so the datagram may have left.
      problem = undefined;
    } else if (events & SocketEvent.TIMEOUT) {
      problem = "nothing answers at that address";
    } else if (this.#host.timers.now() >= byMs) {
      problem = "the network chip did not send it";
      this.#host.suspect("a send never finished");
    } else {
      return;
    }
    // The data sheet does not say what becomes of a datagram that was not sent, so start afresh.
    if (problem) this.release();
    this.#sending = undefined;
    this.#handlers?.onSent?.(problem);
  }

  private readDatagram(socket: PooledSocket): void {
    const available = socket.receivedBytes();
    this.#hasMore = false;
    if (available < PREFIX_BYTES) return;
    const prefix = socket.receive(PREFIX_BYTES);
    const length = (prefix[6] << 8) | prefix[7];
    if (PREFIX_BYTES + length > available) return this.release();
    const bytes = length > 0 ? socket.receive(length) : new Uint8Array(0);
    socket.freeReceived();
    this.#hasMore = PREFIX_BYTES + length < available;
    if (this.#hasMore) this.#serviceAgain.start(0);
    if (!this.#host.isReady) return;
    const address = prefix.subarray(0, 4).join(".");
    this.#handlers?.onDatagram?.({ address, port: (prefix[4] << 8) | prefix[5], bytes });
  }

  private release(): void {
    // After a fault the chip is not to be touched, and setting it up again frees every socket.
    if (this.#socket && this.#host.isReady) this.#host.pool.release(this.#socket);
    this.#socket = undefined;
    this.#hasMore = false;
  }
}
