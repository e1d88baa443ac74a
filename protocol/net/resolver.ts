import type { Log, Timer } from "../runtime";
import { Alternatives } from "./alternatives";
import { DnsLookup, type DnsOutcome, type DnsSurroundings } from "./dns-lookup";
import { wireNameOf } from "./dns-message";
import { parseHostAddress } from "./ipv4";

const Wait = Object.freeze({
  shortestTtlMs: 30_000,
  longestTtlMs: 86_400_000,
  // However many requests fail.
  betweenLookupsMs: 10_000,
  longestRetryMs: 80_000,
});

// Readers that power up together drift apart.
const SPREAD = 0.1;

interface Options extends DnsSurroundings {
  log: Log;
  /** `addresses` or `isSettled` may have changed. */
  onChange(): void;
}

/** Keeps one name's address fresh, in the background. */
export class Resolver {
  readonly name: string;
  /** The last answer, however old. */
  addresses: readonly string[] | undefined;
  /** False while the first look-up on this network is under way, unless there is an answer already. */
  isSettled = true;
  readonly #options: Options;
  readonly #wireName: string | undefined;
  readonly #refresh: Timer;
  readonly #nameServers = new Alternatives();
  #lookup: DnsLookup | undefined;
  #lastLookupMs = -Infinity;
  #failures = 0;
  #problem: string | undefined;

  constructor(name: string, options: Options) {
    this.name = name;
    this.#options = options;
    this.#refresh = options.timers.create(this.lookUp, this);
    const address = parseHostAddress(name);
    this.addresses = address === undefined ? undefined : [address];
    if (address) return;
    this.#wireName = wireNameOf(name);
    if (!this.#wireName) this.report("it is not a name that DNS can hold");
  }

  get status(): string {
    if (this.addresses)
      return `${this.name} is ${this.addresses.join(", ")}${this.#problem ? ` (old: ${this.#problem})` : ""}`;
    return this.#problem ? `cannot resolve ${this.name}: ${this.#problem}` : `resolving ${this.name}`;
  }

  /** None while the reader has no address to ask from. Repeats are free. */
  useNameServers(nameServers: readonly string[]): void {
    if (nameServers.join() === this.#nameServers.all.join()) return;
    this.#nameServers.all = nameServers;
    this.startOver();
  }

  /** What failed before may work now. */
  startOver(): void {
    this.close();
    this.#failures = 0;
    if (!this.#wireName || !this.#nameServers.current) return;
    this.isSettled = this.addresses !== undefined;
    // By timer: a reply's command can lead here, and the stack is deep by then.
    this.#refresh.start(0);
  }

  /** The answer may be out of date. */
  doubt(): void {
    const dueMs = this.#lastLookupMs + Wait.betweenLookupsMs;
    if (this.#refresh.isRunning && dueMs < this.#refresh.dueMs) this.#refresh.startAt(dueMs);
  }

  close(): void {
    this.#refresh.cancel();
    this.#lookup?.close();
    this.#lookup = undefined;
  }

  private lookUp(): void {
    if (!this.#wireName || !this.#nameServers.current) return;
    this.#lastLookupMs = this.#options.timers.now();
    this.#lookup = new DnsLookup(this.#options, this.#nameServers, this.#wireName, (outcome) =>
      this.take(outcome),
    );
  }

  private take(outcome: DnsOutcome): void {
    const { log, random, onChange } = this.#options;
    let waitMs: number;
    if ("problem" in outcome) {
      this.report(outcome.problem);
      waitMs = Math.min(Wait.betweenLookupsMs * 2 ** this.#failures++, Wait.longestRetryMs);
    } else {
      const { addresses } = outcome;
      // Name servers shuffle their answers, which is no reason to change servers.
      const old = this.addresses;
      const isSame = old?.length === addresses.length && addresses.every((each) => old.includes(each));
      if (!isSame || this.#problem) log(`${this.name} is at ${addresses.join(", ")}`);
      if (!isSame) this.addresses = addresses;
      this.#problem = undefined;
      this.#failures = 0;
      waitMs = Math.min(Math.max(outcome.ttlMs, Wait.shortestTtlMs), Wait.longestTtlMs);
    }
    this.#lookup = undefined;
    this.isSettled = true;
    this.#refresh.start(Math.ceil(waitMs * (1 - SPREAD * random())));
    onChange();
  }

  private report(problem: string): void {
    if (problem !== this.#problem) this.#options.log(`cannot resolve ${this.name}: ${problem}`);
    this.#problem = problem;
  }
}
