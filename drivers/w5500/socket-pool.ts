import type { Miss } from "../../protocol/net/sockets";
import type { Timers } from "../../protocol/runtime";
import { type ChipKeeper, HardwareSocket } from "./hardware-socket";
import { type Registers, SocketStatus } from "./registers";

const SOCKET_COUNT = 8;
// Time for a FIN to be acknowledged. A peer that takes longer gets a reset.
const LINGER_MS = 1000;

export interface SocketUser {
  /** The socket has an interrupt pending, or it is time to look at it anyway. */
  service(): void;
  /** Only for a user that can do without its socket: gives it up if it can just now, and says whether it did. */
  giveWay?(): boolean;
}

/** The chip, as its sockets see it. */
export interface SocketHost extends ChipKeeper {
  readonly pool: SocketPool;
  readonly hasLink: boolean;
  readonly hasInterruptPin: boolean;
  /** How long the chip may try to find a peer before it raises TIMEOUT. */
  readonly longestArpMs: number;
  latestMiss: Miss | undefined;
  /** A fresh source port, or undefined if no connection may start just now. */
  permitConnection(): number | undefined;
  /** The same for a broadcast, which needs no address of ours. */
  permitBroadcast(): number | undefined;
  attach(client: SocketClient): void;
  detach(client: SocketClient): void;
  /** Asks for a reset as soon as that would cut no connection short. */
  suspect(problem: string): void;
  /** A send was given up unfinished. Finds out whether the network or the chip is to blame, before the next begins. */
  testSending(): void;
}

export interface SocketClient extends SocketUser {
  /** "waiting" and "connected" clients are serviced often, and the latter hold back a reset. */
  readonly activity: "idle" | "waiting" | "connected";
  /** The hardware socket is gone, and must not be touched again. */
  lose(): void;
}

export class PooledSocket extends HardwareSocket {
  user: SocketUser | undefined;
  lingersUntil: number | undefined;
}

/** Lends out the eight hardware sockets, and sees that every one comes back. */
export class SocketPool {
  readonly #sockets: PooledSocket[] = [];
  /** Those that nobody uses, and that do not linger. */
  readonly #free: PooledSocket[];
  readonly #timers: Timers;
  #mayHaveLingerers = false;

  constructor(registers: Registers, keeper: ChipKeeper) {
    this.#timers = keeper.timers;
    for (let index = 0; index < SOCKET_COUNT; index++)
      this.#sockets.push(new PooledSocket(registers, index, keeper));
    this.#free = this.#sockets.slice().reverse();
  }

  claim(user: SocketUser): PooledSocket | undefined {
    const socket = this.#free.pop() ?? this.takeBack(user);
    if (!socket) return undefined;
    socket.user = user;
    return socket;
  }

  handOver(socket: PooledSocket, user: SocketUser): void {
    socket.user = user;
  }

  release(socket: PooledSocket): void {
    this.free(socket);
    socket.close();
  }

  /** Sends a FIN, and frees the socket once that has run its course. */
  disconnect(socket: PooledSocket): void {
    socket.user = undefined;
    socket.lingersUntil = this.#timers.now() + LINGER_MS;
    this.#mayHaveLingerers = true;
    socket.disconnect();
  }

  /** `pending` has a bit for each socket, as in SIR. */
  dispatch(pending: number): void {
    // Each turn takes the lowest bit that is set.
    for (; pending; pending &= pending - 1) {
      const socket = this.#sockets[31 - Math.clz32(pending & -pending)];
      if (socket.user) socket.user.service();
      else this.reclaimIfDone(socket);
    }
  }

  reclaimLingerers(): void {
    if (!this.#mayHaveLingerers) return;
    const lingerers = this.#sockets.filter((socket) => socket.lingersUntil !== undefined);
    this.#mayHaveLingerers = lingerers.length > 0;
    for (const socket of lingerers) this.reclaimIfDone(socket);
  }

  releaseAll(): void {
    for (const socket of this.#sockets) {
      socket.forgetMode();
      this.release(socket);
    }
  }

  private free(socket: PooledSocket): void {
    if (socket.user || socket.lingersUntil !== undefined) this.#free.push(socket);
    socket.user = socket.lingersUntil = undefined;
  }

  /** From a connection that only lingers, or else from a user that can do without. */
  private takeBack(user: SocketUser): PooledSocket | undefined {
    const lingerer = this.#sockets.find((each) => !each.user);
    if (lingerer) this.release(lingerer);
    else if (!user.giveWay) this.#sockets.some((each) => each.user?.giveWay?.());
    return this.#free.pop();
  }

  private reclaimIfDone(socket: PooledSocket): void {
    socket.poll();
    if (socket.status === SocketStatus.CLOSED) {
      socket.clearEvents();
      this.free(socket);
    } else if (this.#timers.now() >= (socket.lingersUntil ?? 0)) {
      this.release(socket);
    }
  }
}
