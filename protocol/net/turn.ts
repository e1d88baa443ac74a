import { ResponseEnd } from "./response-end";
import type { TcpHandlers, TcpSocket } from "./sockets";
import type { Url } from "./url";

/** Who may take the TLS connection from whom. */
export const Urgency = Object.freeze({ download: 0, chore: 1, report: 2, tap: 3 });

export interface Errand {
  readonly url: Url;
  readonly address: string;
  readonly urgency: number;
}

/** One request's use of the TLS connection, in the shape of a socket of its own. It takes one write, of any length. */
export class Turn implements TcpSocket {
  readonly errand: Errand;
  /** Undefined once it is closed. */
  handlers: TcpHandlers | undefined;
  /** Defined while the connection is this turn's. */
  socket: TcpSocket | undefined;
  /** Something of the response has been read. */
  hasHeard = false;
  /** The connection had rested, so the server may have been closing it. */
  hadRested = false;
  /** The server closed the connection before it had the request. */
  wasUnheard = false;
  readonly #link: { leave(turn: Turn): void };
  #end: ResponseEnd | undefined;
  /** Searched for the response's end only later, since a door may be waiting for what it says. */
  #lastRead: Uint8Array | undefined;

  constructor(link: { leave(turn: Turn): void }, errand: Errand, handlers: TcpHandlers) {
    this.#link = link;
    this.errand = errand;
    this.handlers = handlers;
  }

  get remoteAddress(): string {
    return this.errand.address;
  }

  get isSending(): boolean {
    return this.socket?.isSending ?? false;
  }

  /** Of the response, as far as it has been read. */
  get state(): ResponseEnd["state"] {
    if (this.#lastRead) (this.#end ??= new ResponseEnd()).take(this.#lastRead);
    this.#lastRead = undefined;
    return this.#end?.state ?? "reading";
  }

  read(count: number): Uint8Array {
    if (this.#lastRead) void this.state;
    const bytes = this.socket?.read(count) ?? new Uint8Array(0);
    this.hasHeard ||= bytes.length > 0;
    return (this.#lastRead = bytes);
  }

  write(bytes: Uint8Array): void {
    if (this.handlers) this.socket?.write(bytes);
  }

  close(): void {
    if (!this.handlers) return;
    this.handlers = undefined;
    this.#link.leave(this);
  }
}
