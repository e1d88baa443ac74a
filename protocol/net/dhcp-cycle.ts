import { composeDhcpRequest, type DhcpReply, DhcpType, parseDhcpReply } from "./dhcp-message";
import { BROADCAST } from "./ipv4";
import type { Packet } from "./sockets";

const Wait = Object.freeze({
  // RFC 2131 suggests up to ten seconds, which is long for a door. The retries spread readers further.
  longestFirstMs: 1000,
  firstRetryMs: 4000,
  longestRetryMs: 64_000,
  retrySpreadMs: 1000,
  // The RFC's least wait between renewals would leave a 60 s lease no second try, so it shrinks with the lease.
  renewalRetryMs: 60_000,
  shortestRenewalRetryMs: 2000,
  // A shorter lease would keep the reader busy renewing it.
  shortestLeaseMs: 10_000,
});

const MOST_REQUESTS = 4;
const MOST_CONFIRMATIONS = 2;
const RENEWAL_SPREAD = 0.05;

export interface Lease extends Pick<
  DhcpReply,
  "netmask" | "gateway" | "nameServer" | "webServer" | "tftpServer"
> {
  readonly address: string;
  readonly serverId: string;
  readonly durationMs: number;
  readonly renewAtMs: number;
  readonly rebindAtMs: number;
  readonly endsAtMs: number;
}

/** "confirming" is the RFC's REBOOTING, except that the lease stays in use. */
type State =
  | { readonly phase: "selecting"; readonly lease?: undefined }
  | {
      readonly phase: "requesting";
      readonly lease?: undefined;
      readonly address: string;
      readonly serverId: string;
    }
  | { readonly phase: "bound" | "renewing" | "rebinding" | "confirming"; readonly lease: Lease };

/** A client's states (RFC 2131, section 4.4). It takes bytes and time in, and gives packets and a deadline out. */
export class DhcpCycle {
  readonly #macAddress: Uint8Array;
  /** From zero up to, but not including, one. */
  readonly #random: () => number;
  #state: State = { phase: "selecting" };
  #xid = 0;
  #sendAtMs = 0;
  /** Messages sent in this state, and when the first was. */
  #sendings = 0;
  #firstSentAtMs = 0;
  #xidSentAtMs = 0;
  #seconds = 0;
  /** Offers taken since the last lease. A server that offers and then refuses is asked ever more slowly. */
  #offersTaken = 0;

  constructor(macAddress: Uint8Array, random: () => number, nowMs: number) {
    this.#macAddress = macAddress;
    this.#random = random;
    this.startOver(nowMs);
  }

  get lease(): Lease | undefined {
    return this.#state.lease;
  }

  get phase(): State["phase"] {
    return this.#state.phase;
  }

  /** Messages of this phase that have gone unanswered so far. */
  get sendings(): number {
    return this.#sendings;
  }

  /** When to call nextPacket; Infinity with a lease that never ends. */
  get wakeAtMs(): number {
    return Math.min(this.#sendAtMs, this.lease?.endsAtMs ?? Infinity);
  }

  /** The cable may now lead to another network. */
  linkReturned(nowMs: number): void {
    const { lease } = this;
    this.#offersTaken = 0;
    if (lease) this.enter({ phase: "confirming", lease }, nowMs + this.#random() * Wait.longestFirstMs);
    else this.startOver(nowMs);
  }

  nextPacket(nowMs: number): Packet | undefined {
    if (nowMs < this.wakeAtMs) return undefined;
    this.moveOn(nowMs);
    if (nowMs < this.#sendAtMs) return undefined;

    const state = this.#state;
    const isExtending = state.phase === "renewing" || state.phase === "rebinding";
    if (this.#sendings === 0) this.#firstSentAtMs = nowMs;
    // Tries at extending a lease can be hours apart, so each is a transaction of its own.
    const isNew = this.#sendings === 0 || isExtending;
    if (isNew) this.#xidSentAtMs = nowMs;
    // A REQUEST for an offer repeats the transaction and the `secs` of its DISCOVER.
    if (state.phase !== "requesting") {
      if (isNew) this.#xid = Math.floor(this.#random() * 2 ** 32);
      this.#seconds = Math.floor((nowMs - this.#firstSentAtMs) / 1000);
    }
    this.#sendAtMs = this.retryAtMs(nowMs);
    this.#sendings++;
    const offer = state.phase === "requesting" ? state : undefined;
    const request = {
      type: state.phase === "selecting" ? DhcpType.DISCOVER : DhcpType.REQUEST,
      xid: this.#xid,
      seconds: this.#seconds,
      ownAddress: isExtending ? state.lease.address : undefined,
      wantedAddress: isExtending ? undefined : (offer ?? state.lease)?.address,
      serverId: offer?.serverId,
    };
    const address = state.phase === "renewing" ? state.lease.serverId : BROADCAST;
    return { address, bytes: composeDhcpRequest(request, this.#macAddress) };
  }

  /** False if the message meant nothing to this client. */
  receive(bytes: Uint8Array, nowMs: number): boolean {
    const state = this.#state;
    const reply = this.#sendings > 0 ? parseDhcpReply(bytes, this.#xid, this.#macAddress) : undefined;
    if (!reply) return false;
    const { type, address } = reply;
    if (state.phase === "selecting") {
      if (type !== DhcpType.OFFER || !address || !reply.serverId) return false;
      this.#offersTaken++;
      this.enter({ phase: "requesting", address, serverId: reply.serverId }, nowMs);
      return true;
    }
    const askedServer = (state.phase === "requesting" ? state : state.lease).serverId;
    const serverId = reply.serverId ?? askedServer;
    // Only the server that was asked may answer; when all were, any may.
    if (serverId !== askedServer && (state.phase === "requesting" || state.phase === "renewing"))
      return false;
    if (type === DhcpType.NAK) this.startOver(nowMs);
    else if (type !== DhcpType.ACK || !address || reply.leaseMs === undefined) return false;
    else this.bind(reply, address, serverId, Math.max(reply.leaseMs, Wait.shortestLeaseMs));
    return true;
  }

  private moveOn(nowMs: number): void {
    const { phase, lease } = this.#state;
    if (!lease) {
      if (phase === "requesting" && this.#sendings >= MOST_REQUESTS) this.startOver(nowMs);
    } else if (nowMs >= lease.endsAtMs) {
      this.startOver(nowMs);
    } else if (phase !== "confirming" || this.#sendings >= MOST_CONFIRMATIONS) {
      // A lease that nobody confirms or refuses runs on (section 3.2).
      const due = nowMs >= lease.rebindAtMs ? "rebinding" : nowMs >= lease.renewAtMs ? "renewing" : "bound";
      if (due !== phase) this.enter({ phase: due, lease }, due === "bound" ? lease.renewAtMs : nowMs);
    }
  }

  private retryAtMs(nowMs: number): number {
    const { phase, lease } = this.#state;
    if (!lease || phase === "confirming") return nowMs + this.backOffMs(this.#sendings);
    const limitMs = phase === "renewing" ? lease.rebindAtMs : lease.endsAtMs;
    const leastMs = Math.min(
      Math.max(lease.durationMs / 16, Wait.shortestRenewalRetryMs),
      Wait.renewalRetryMs,
    );
    return Math.min(Math.ceil(nowMs + Math.max((limitMs - nowMs) / 2, leastMs)), limitMs);
  }

  private backOffMs(failures: number): number {
    const spreadMs = Math.round((2 * this.#random() - 1) * Wait.retrySpreadMs);
    return Math.min(Wait.firstRetryMs * 2 ** failures, Wait.longestRetryMs) + spreadMs;
  }

  private bind(reply: DhcpReply, address: string, serverId: string, durationMs: number): void {
    // The server's own times count if they are in order, and leave the reader some rest.
    const within = (ms: number | undefined, limitMs: number): number | undefined =>
      ms !== undefined && ms >= Wait.shortestLeaseMs / 2 && ms < limitMs ? ms : undefined;
    const limitMs = durationMs === Infinity ? 0 : durationMs;
    const rebindingMs = within(reply.rebindingMs, limitMs) ?? 0.875 * durationMs;
    const renewalMs = within(reply.renewalMs, Math.min(rebindingMs, limitMs)) ?? (rebindingMs * 4) / 7;
    const share = 1 - RENEWAL_SPREAD * this.#random();
    // The lease runs from the transaction's first request, since that may be the one that was answered.
    const fromMs = this.#xidSentAtMs;
    const { netmask, gateway, nameServer, webServer, tftpServer } = reply;
    const lease = {
      ...{ address, serverId, netmask, gateway, nameServer, webServer, tftpServer, durationMs },
      renewAtMs: Math.ceil(fromMs + renewalMs * share),
      rebindAtMs: Math.ceil(fromMs + rebindingMs * share),
      endsAtMs: fromMs + durationMs,
    };
    this.#offersTaken = 0;
    this.enter({ phase: "bound", lease }, lease.renewAtMs);
  }

  private startOver(nowMs: number): void {
    const refusals = this.#offersTaken;
    const waitMs = refusals > 0 ? this.backOffMs(refusals - 1) : this.#random() * Wait.longestFirstMs;
    this.enter({ phase: "selecting" }, nowMs + waitMs);
  }

  private enter(state: State, sendAtMs: number): void {
    this.#state = state;
    this.#sendings = 0;
    this.#sendAtMs = Math.ceil(sendAtMs);
  }
}
