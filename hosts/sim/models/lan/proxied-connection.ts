import type { BoardClock } from "../../clock";
import { InputError } from "../../errors";
import type { Caller, Connection } from "./host";
import type { TcpEvents } from "./tcp";
import { beginsTls } from "./tcp-streams";

// A request that has not ended by then is judged as it stands.
const LONGEST_REQUEST = 8192;

export const BLIND_TO_TLS = "server delay, status and hang cannot see into HTTPS; try lan delay or lan loss";

/** A reader's connection as a server sees it through the proxy, which reads the request and may hold the reply. */
export class ProxiedConnection implements Connection {
  events: TcpEvents = {};
  /** The reply is held for this long from the moment that the server begins it. */
  delayUs = 0;
  readonly readerPort: number;
  readonly #reader: Connection;
  readonly #clock: BoardClock;
  /** Undefined once it is whole. */
  #request: string | undefined = "";
  /** What the reader has done before a server took the connection. */
  #unheard: ((events: TcpEvents) => void)[] | undefined = [];
  #hasServer = false;
  /** Undefined once the reply has been let go. */
  #held: (() => void)[] | undefined = [];
  #heldBytes = 0;

  /** Accepts the call. */
  constructor(caller: Caller, clock: BoardClock, onRequest: (request: string) => void) {
    this.readerPort = caller.port;
    this.#clock = clock;
    this.#reader = caller.accept();
    this.#reader.events = {
      onConnected: () => this.#tell((events) => events.onConnected?.()),
      onData: (data) => {
        const request = this.#read(data);
        if (request !== undefined) onRequest(request);
        this.#tell((events) => events.onData?.(data));
      },
      onDrained: () => this.events.onDrained?.(),
      onPeerFinished: () => {
        if (!this.#hasServer) this.#reader.finish();
        this.#tell((events) => events.onPeerFinished?.());
      },
      onEnded: (ending) => this.#tell((events) => events.onEnded?.(ending)),
    };
  }

  get isEnded(): boolean {
    return this.#reader.isEnded;
  }

  get unacknowledgedBytes(): number {
    return this.#heldBytes + this.#reader.unacknowledgedBytes;
  }

  /** Gives it to a server, which hears what it has missed as soon as it has set `events`. */
  handOver(): Connection {
    this.#hasServer = true;
    this.#clock.after(0, () => {
      const unheard = this.#unheard ?? [];
      this.#unheard = undefined;
      for (const news of unheard) news(this.events);
    });
    return this;
  }

  write(data: Uint8Array): void {
    if (this.#send(() => this.#reader.write(data)) === "held") this.#heldBytes += data.length;
  }

  finish(): void {
    this.#send(() => this.#reader.finish());
  }

  reset(): void {
    this.#send(() => this.#reader.reset());
  }

  /** Returns the request when these bytes complete it. */
  #read(data: Uint8Array): string | undefined {
    if (this.#request === undefined) return undefined;
    if (this.#request === "" && beginsTls(data)) throw new InputError(BLIND_TO_TLS);
    const request = this.#request + Buffer.from(data).toString("latin1");
    const isWhole = request.includes("\r\n\r\n") || request.length >= LONGEST_REQUEST;
    this.#request = isWhole ? undefined : request;
    return isWhole ? request : undefined;
  }

  #tell(news: (events: TcpEvents) => void): void {
    if (this.#unheard) this.#unheard.push(news);
    else news(this.events);
  }

  #send(act: () => void): "held" | "sent" {
    if (!this.#held || this.delayUs === 0) {
      act();
      return "sent";
    }
    if (this.#held.push(act) === 1) this.#clock.after(this.delayUs, () => this.#letGo());
    return "held";
  }

  #letGo(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    this.#heldBytes = 0;
    for (const act of held) act();
  }
}
