import { macTextOf } from "../../protocol/text";
import { SocketEvent } from "./registers";
import type { PooledSocket, SocketClient, SocketHost } from "./socket-pool";
import { DISCARD_PORT } from "./udp-socket";

// RFC 5227 takes several seconds over this, which is long for a door.
const REQUESTS = 2;
const ANSWER_MS = 250;

/**
 * Finds out which device has an address. The chip sends ARP only ahead of something else, so this starts a datagram,
 * and SEND_OK means that ARP was answered. Each request has a fresh socket, as the chip would wait RTR to repeat it.
 */
export class AddressProbe implements SocketClient {
  readonly activity = "waiting";
  readonly #host: SocketHost;
  readonly #address: string;
  #onDone: ((macAddress: string | undefined) => void) | undefined;
  #socket: PooledSocket | undefined;
  #unanswered = 0;
  #answerByMs = 0;

  constructor(host: SocketHost, address: string, onDone: (macAddress: string | undefined) => void) {
    this.#host = host;
    this.#address = address;
    this.#onDone = onDone;
    host.attach(this);
    this.ask();
  }

  close(): void {
    this.#onDone = undefined;
    this.#host.detach(this);
    this.release();
  }

  lose(): void {
    this.#socket = undefined;
  }

  service(): void {
    const host = this.#host;
    const socket = this.#socket;
    if (!this.#onDone || !host.isReady) return;
    if (!socket) return this.ask();
    const macAddress = socket.poll() & SocketEvent.SEND_OK ? macTextOf(socket.peerMacAddress()) : undefined;
    if (!host.isReady || (!macAddress && host.timers.now() < this.#answerByMs)) return;
    this.release();
    if (!macAddress && ++this.#unanswered < REQUESTS) return this.ask();
    const onDone = this.#onDone;
    this.close();
    onDone(macAddress);
  }

  private ask(): void {
    const host = this.#host;
    const port = host.permitBroadcast();
    if (port === undefined) return;
    this.#socket = host.pool.claim(this);
    this.#socket?.openUdp(port);
    if (host.isReady) this.#socket?.sendTo(this.#address, DISCARD_PORT, new Uint8Array(1));
    this.#answerByMs = host.timers.now() + ANSWER_MS;
  }

  private release(): void {
    if (this.#socket && this.#host.isReady) this.#host.pool.release(this.#socket);
    this.#socket = undefined;
  }
}
