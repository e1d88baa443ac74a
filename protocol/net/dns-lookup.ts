import type { Timer, Timers } from "../runtime";
import type { Alternatives } from "./alternatives";
import { composeDnsQuery, type DnsAnswer, parseDnsAnswer } from "./dns-message";
import type { Datagram, Network, UdpHandlers, UdpSocket } from "./sockets";

const DNS_PORT = 53;
const FIRST_DYNAMIC_PORT = 0xc000;
const DYNAMIC_PORTS = 0x4000;
const RETRY_MS = 1000;
// With the aliases that need a question of their own, so that a look-up takes this many seconds at most.
const MOST_QUERIES = 4;

export type DnsOutcome = Exclude<DnsAnswer, { alias: string }>;

export interface DnsSurroundings {
  network: Network;
  timers: Timers;
  random(): number;
}

/** One look-up, from a random port. `onDone` is called once, unless it is closed first, and never from inside a call. */
export class DnsLookup implements UdpHandlers {
  readonly #surroundings: DnsSurroundings;
  readonly #nameServers: Alternatives;
  readonly #onDone: (outcome: DnsOutcome) => void;
  readonly #port: number;
  readonly #retry: Timer;
  #socket: UdpSocket | undefined;
  /** The name server that has the question, and has not answered. */
  #asked: string | undefined;
  #name: string;
  #id: number;
  #queries = 0;
  #ttlMs = Infinity;

  constructor(
    surroundings: DnsSurroundings,
    nameServers: Alternatives,
    wireName: string,
    onDone: (outcome: DnsOutcome) => void,
  ) {
    const { timers, random } = surroundings;
    this.#surroundings = surroundings;
    this.#nameServers = nameServers;
    this.#name = wireName;
    this.#onDone = onDone;
    this.#id = this.randomId();
    this.#port = FIRST_DYNAMIC_PORT + Math.floor(random() * DYNAMIC_PORTS);
    this.#retry = timers.create(this.askAgain, this);
    this.#retry.start(0);
  }

  close(): void {
    this.#retry.cancel();
    this.#socket?.close();
  }

  onDatagram({ address, port, bytes }: Datagram): void {
    if (!this.#nameServers.all.includes(address) || port !== DNS_PORT) return;
    const answer = parseDnsAnswer(bytes, this.#id, this.#name);
    if (!answer) return;
    if ("problem" in answer) {
      if (!answer.isServersFault) this.finish(answer);
      else if (address === this.#asked)
        return this.turnToNext() ? this.ask(answer.problem) : this.finish(answer);
      return;
    }
    this.#ttlMs = Math.min(this.#ttlMs, answer.ttlMs);
    if ("addresses" in answer) return this.finish({ addresses: answer.addresses, ttlMs: this.#ttlMs });
    this.#name = answer.alias;
    this.#asked = undefined;
    this.#id = this.randomId();
    this.ask("the name has too many aliases");
  }

  private askAgain(): void {
    const problem = `${this.#nameServers.current} does not answer`;
    if (this.#asked) this.turnToNext();
    this.ask(problem);
  }

  /** False if every name server has now had its turn. */
  private turnToNext(): boolean {
    this.#asked = undefined;
    // The socket may be held up by ARP for a name server that is not there.
    if (this.#nameServers.all.length > 1) {
      this.#socket?.close();
      this.#socket = undefined;
    }
    return this.#nameServers.moveOn();
  }

  // A question that is asked again keeps its id, so that a slow answer still counts.
  private ask(problemIfSpent: string): void {
    if (this.#queries++ === MOST_QUERIES) return this.finish({ problem: problemIfSpent });
    const bytes = composeDnsQuery(this.#id, this.#name);
    if (!bytes) return this.finish({ problem: "its alias is not a host name" });
    this.#asked = this.#nameServers.current as string;
    this.#socket ??= this.#surroundings.network.openUdp(this, this.#port);
    this.#socket.write({ address: this.#asked, port: DNS_PORT, bytes });
    this.#retry.start(RETRY_MS);
  }

  private finish(outcome: DnsOutcome): void {
    this.close();
    this.#onDone(outcome);
  }

  private randomId(): number {
    return Math.floor(this.#surroundings.random() * 0x10000);
  }
}
