// Node's TLS needs an event loop, and the virtual board runs without one. So it runs in this thread, while the board waits.
import { Duplex } from "node:stream";
import { setImmediate } from "node:timers/promises";
import {
  connect,
  createSecureContext,
  type DetailedPeerCertificate,
  type SecureContext,
  TLSSocket,
} from "node:tls";
import { type MessagePort, workerData } from "node:worker_threads";
import type { Order, Report, Role } from "./orders";

// A write passes through up to two turns of the loop before anything shows.
const QUIET_TURNS = 3;

const { port, signal } = workerData as { port: MessagePort; signal: Int32Array };
const ends = new Map<number, End>();
/** A server's context holds the key of its session tickets. */
const contexts = new Map<string, SecureContext>();

class End {
  readonly #wire: Duplex;
  readonly #socket: TLSSocket;
  readonly #output: Buffer[] = [];
  readonly #plain: Buffer[] = [];
  #news: Partial<Report> = {};
  #events = 0;

  constructor({ context, isServer = false, servername, session }: Role) {
    const key = JSON.stringify(context);
    const secureContext = contexts.get(key) ?? createSecureContext(context);
    contexts.set(key, secureContext);
    const write = (bytes: Buffer, _encoding: string, done: () => void): void => {
      this.#events += this.#output.push(bytes);
      done();
    };
    const socket = (this.#wire = new Duplex({ read() {}, write }));
    const options = { secureContext, allowHalfOpen: true, rejectUnauthorized: false };
    this.#socket = isServer
      ? new TLSSocket(socket as never, { ...options, isServer })
      : connect({ ...options, socket, servername, session: session && Buffer.from(session) });
    this.#socket.on(isServer ? "secure" : "secureConnect", () => this.#tell({ opened: this.#opening() }));
    this.#socket.on("data", (bytes: Buffer) => (this.#events += this.#plain.push(bytes)));
    this.#socket.on("end", () => this.#tell({ isClosed: true }));
    for (const name of ["error", "_tlsError"])
      this.#socket.on(name, (error: Error) => this.#tell({ error: error.message }));
  }

  async obey({ received, plain, closes }: Order): Promise<Report> {
    if (received) this.#wire.push(received);
    if (plain) this.#socket.write(plain);
    if (closes) this.#socket.end();
    for (let quiet = 0; quiet < QUIET_TURNS; quiet++) {
      const before = this.#events;
      await setImmediate();
      if (this.#events !== before) quiet = 0;
    }
    const news = this.#news;
    this.#news = {};
    return { ...news, output: joined(this.#output), plain: joined(this.#plain) };
  }

  destroy(): void {
    this.#socket.destroy();
  }

  #tell(news: Partial<Report>): void {
    Object.assign(this.#news, news);
    this.#events++;
  }

  #opening(): Report["opened"] {
    const chain: Uint8Array[] = [];
    let each: DetailedPeerCertificate | undefined = this.#socket.getPeerCertificate(true);
    for (; each?.raw; each = each.issuerCertificate === each ? undefined : each.issuerCertificate)
      chain.push(Uint8Array.from(each.raw));
    const { servername } = this.#socket as { servername?: string | false };
    const isResumed = this.#socket.isSessionReused();
    return { chain, isResumed, session: this.#socket.getSession(), servername: servername || undefined };
  }
}

// A copy, since a small Buffer shares its memory with others.
const joined = (pieces: Buffer[]): Uint8Array => Uint8Array.from(Buffer.concat(pieces.splice(0)));

async function serve(order: Order): Promise<Report> {
  const end = order.role ? new End(order.role) : (ends.get(order.id) as End);
  ends.set(order.id, end);
  const report = await end.obey(order);
  if (order.closes) {
    ends.delete(order.id);
    end.destroy();
  }
  return report;
}

port.on("message", (order: Order) => {
  void serve(order)
    .catch((error: Error) => ({ failure: error.message }))
    .then((answer) => {
      port.postMessage(answer);
      Atomics.store(signal, 0, 1);
      Atomics.notify(signal, 0);
    });
});
