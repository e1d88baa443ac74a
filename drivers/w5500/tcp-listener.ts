import type { TcpHandlers, TcpSocket } from "../../protocol/net/sockets";
import { SocketStatus } from "./registers";
import type { PooledSocket, SocketClient, SocketHost } from "./socket-pool";
import { TcpConnection } from "./tcp-connection";

// Callers must never take the sockets that taps need. The next one is refused until one of these ends.
const MOST_CALLERS = 2;

/** The chip has no backlog: the listening socket becomes the connection, and another takes its place. */
export class TcpListener implements SocketClient {
  readonly activity = "idle";
  readonly #host: SocketHost;
  readonly #port: number;
  readonly #onAccept: (socket: TcpSocket) => TcpHandlers;
  #socket: PooledSocket | undefined;
  #callers: TcpConnection[] = [];

  constructor(host: SocketHost, port: number, onAccept: (socket: TcpSocket) => TcpHandlers) {
    this.#host = host;
    this.#port = port;
    this.#onAccept = onAccept;
    host.attach(this);
  }

  lose(): void {
    this.#socket = undefined;
  }

  service(): void {
    const socket = this.#socket;
    if (socket) {
      socket.poll();
      if (socket.isConnected) this.#callers.push(TcpConnection.accept(this.#host, socket, this.#onAccept));
      else if (socket.status === SocketStatus.CLOSED) this.#host.pool.release(socket);
      else return;
      this.#socket = undefined;
    }
    this.#callers = this.#callers.filter((caller) => caller.activity !== "idle");
    if (this.#callers.length >= MOST_CALLERS) return;
    this.#socket = this.#host.pool.claim(this);
    this.#socket?.listen(this.#port);
  }
}
