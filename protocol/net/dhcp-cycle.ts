import { type Lease, leaseFrom } from "./dhcp-lease";
import {
  composeDhcpRequest,
  type DhcpIdentity,
  dhcpIdentityOf,
  type DhcpReply,
  DhcpType,
  parseDhcpReply,
} from "./dhcp-message";
import { BROADCAST, MOST_ALTERNATIVES, NO_ADDRESS } from "./ipv4";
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
  longestProbeMs: 5000,
  afterDeclineMs: 10_000,
});

// A switch's port may pass nothing for up to a minute after the link comes up, and a router may still be starting.
// So DISCOVER backs off only after two minutes, and a lease is offered for confirmation for one.
const QUICK_DISCOVERS = 30;
const MOST_CONFIRMATIONS = 15;
const LEAST_CONFIRMATIONS = 2;
const MOST_REQUESTS = 4;

interface Offer extends DhcpReply {
  readonly address: string;
  readonly serverId: string;
  /** Where it came from, which may be a relay. */
  readonly sender: string;
}

/** "confirming" is the RFC's REBOOTING, except that the lease stays in use. */
type State =
  /** `reserve` is from a server that has let us down, and is taken if no better offer comes. */
  | { readonly phase: "selecting"; readonly lease?: undefined; reserve?: Offer }
  | { readonly phase: "requesting"; readonly lease?: undefined; readonly offer: Offer }
  | { readonly phase: "probing" | "declining"; readonly lease?: undefined; readonly granted: Lease }
  | { readonly phase: "bound" | "renewing" | "rebinding" | "confirming"; readonly lease: Lease };

/** A client's states (RFC 2131, section 4.4). It takes bytes and time in, and gives packets and a deadline out. */
export class DhcpCycle {
  readonly #identity: DhcpIdentity;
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
  /** Servers whose offers came to nothing, the latest last. */
  #letDownBy: string[] = [];

  constructor(macAddress: Uint8Array, random: () => number, nowMs: number) {
    this.#identity = dhcpIdentityOf(macAddress);
    this.#random = random;
    this.startOver(nowMs);
  }

  get lease(): Lease | undefined {
    return this.#state.lease;
  }

  get phase(): State["phase"] {
    return this.#state.phase;
  }

  /** A lease that may not be used until `probed` has been told whether its address is free. */
  get unprobed(): Lease | undefined {
    return this.#state.phase === "probing" ? this.#state.granted : undefined;
  }

  /** A server has made an offer since the last lease, or since the link came up. */
  get hasHadOffer(): boolean {
    return this.#offersTaken > 0;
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

  /** Has a lease confirmed, so that the server hears a changed list of wanted options. */
  askAgain(nowMs: number): void {
    const { phase, lease } = this.#state;
    if (phase === "bound") this.enter({ phase: "confirming", lease }, nowMs);
  }

  nextPacket(nowMs: number, wantsTimeServers: boolean): Packet | undefined {
    if (nowMs < this.wakeAtMs) return undefined;
    this.moveOn(nowMs);
    if (nowMs < this.#sendAtMs) return undefined;

    const state = this.#state;
    if (state.phase === "declining") return this.decline(state.granted, nowMs);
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
    const offer = state.phase === "requesting" ? state.offer : undefined;
    const request = {
      type: state.phase === "selecting" ? DhcpType.DISCOVER : DhcpType.REQUEST,
      xid: this.#xid,
      seconds: this.#seconds,
      ownAddress: isExtending ? state.lease.address : undefined,
      wantedAddress: isExtending ? undefined : (offer ?? state.lease)?.address,
      serverId: offer?.serverId,
      wantsTimeServers,
    };
    const address = state.phase === "renewing" ? state.lease.serverId : BROADCAST;
    return { address, bytes: composeDhcpRequest(request, this.#identity) };
  }

  /** False if the message did not end the wait for an answer. */
  receive({ address: sender, bytes }: Packet, nowMs: number): boolean {
    const state = this.#state;
    const reply =
      this.#sendings > 0 ? parseDhcpReply(bytes, this.#xid, this.#identity.macAddress) : undefined;
    if (!reply) return false;
    if (state.phase === "selecting") return this.weighOffer(state, reply, sender, nowMs);
    if (state.phase === "requesting") return this.takeAnswerToRequest(state.offer, reply, sender, nowMs);
    return state.lease !== undefined && this.takeAnswerAbout(state.lease, reply, nowMs);
  }

  probed(isFree: boolean, nowMs: number): void {
    const granted = this.unprobed;
    if (granted && isFree) this.bind(granted);
    else if (granted) this.enter({ phase: "declining", granted }, nowMs);
  }

  private weighOffer(state: { reserve?: Offer }, reply: DhcpReply, sender: string, nowMs: number): boolean {
    // Some routers do not name themselves.
    const { type, address, serverId = sender } = reply;
    if (type !== DhcpType.OFFER || !address || serverId === NO_ADDRESS) return false;
    const offer = { ...reply, address, serverId, sender };
    const rank = this.#letDownBy.indexOf(serverId);
    if (rank < 0) this.request(offer, nowMs);
    else if (!state.reserve || rank < this.#letDownBy.indexOf(state.reserve.serverId)) state.reserve = offer;
    return rank < 0;
  }

  // Only the server that was asked may refuse. An ACK for the very address counts whatever name is on it, as some
  // routers use two.
  private takeAnswerToRequest(offer: Offer, reply: DhcpReply, sender: string, nowMs: number): boolean {
    const { type, address, serverId = offer.serverId } = reply;
    const isFromAsked = reply.serverId ? serverId === offer.serverId : sender === offer.sender;
    if (type === DhcpType.NAK && isFromAsked) {
      this.giveUpOn(offer.serverId, nowMs);
    } else if (type === DhcpType.ACK && address && (isFromAsked || address === offer.address)) {
      const granted = this.leaseOf(reply, address, serverId, offer);
      this.enter({ phase: "probing", granted }, nowMs + Wait.longestProbeMs);
    } else {
      return false;
    }
    return true;
  }

  private takeAnswerAbout(lease: Lease, reply: DhcpReply, nowMs: number): boolean {
    const { type, address = lease.address, serverId = lease.serverId } = reply;
    // When all servers were asked, any may answer.
    const isFromAsked = serverId === lease.serverId || this.#state.phase !== "renewing";
    const isSameAddress = address === lease.address;
    if (type === DhcpType.NAK && isFromAsked) {
      this.startOver(nowMs);
    } else if (type === DhcpType.ACK && (isFromAsked || isSameAddress)) {
      // Some routers extend a lease without repeating it. The servers that it named may really be gone.
      const { netmask, gateways, durationMs } = lease;
      this.bind(
        this.leaseOf(reply, address, serverId, isSameAddress ? { netmask, gateways, durationMs } : {}),
      );
    } else {
      return false;
    }
    return true;
  }

  private request(offer: Offer, nowMs: number): void {
    this.#offersTaken++;
    this.enter({ phase: "requesting", offer }, nowMs);
  }

  private decline({ address, serverId }: Lease, nowMs: number): Packet {
    this.giveUpOn(serverId, nowMs);
    this.#sendAtMs = Math.max(this.#sendAtMs, nowMs + Wait.afterDeclineMs);
    const request = { type: DhcpType.DECLINE, xid: this.#xid, seconds: 0, wantedAddress: address, serverId };
    return { address: BROADCAST, bytes: composeDhcpRequest(request, this.#identity) };
  }

  private giveUpOn(serverId: string, nowMs: number): void {
    const others = this.#letDownBy.filter((each) => each !== serverId);
    this.#letDownBy = others.concat(serverId).slice(-MOST_ALTERNATIVES);
    this.startOver(nowMs);
  }

  private moveOn(nowMs: number): void {
    const state = this.#state;
    const { phase, lease } = state;
    const sendings = this.#sendings;
    if (!lease) {
      if (state.phase === "selecting" && state.reserve) this.request(state.reserve, nowMs);
      else if (state.phase === "requesting" && sendings >= MOST_REQUESTS)
        this.giveUpOn(state.offer.serverId, nowMs);
      else if (phase === "probing") this.startOver(nowMs);
    } else if (nowMs >= lease.endsAtMs) {
      this.startOver(nowMs);
    } else if (
      phase !== "confirming" ||
      sendings >= (nowMs < lease.renewAtMs ? MOST_CONFIRMATIONS : LEAST_CONFIRMATIONS)
    ) {
      // A lease that nobody confirms or refuses runs on (section 3.2).
      const due = nowMs >= lease.rebindAtMs ? "rebinding" : nowMs >= lease.renewAtMs ? "renewing" : "bound";
      if (due !== phase) this.enter({ phase: due, lease }, due === "bound" ? lease.renewAtMs : nowMs);
    }
  }

  private retryAtMs(nowMs: number): number {
    const { phase, lease } = this.#state;
    if (!lease || phase === "confirming")
      return nowMs + this.backOffMs(Math.max(this.#sendings - QUICK_DISCOVERS + 1, 0));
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

  // The lease runs from the transaction's first request, since that may be the one that was answered.
  private leaseOf(ack: DhcpReply, address: string, serverId: string, defaults: Partial<DhcpReply>): Lease {
    return leaseFrom(ack, {
      address,
      serverId,
      defaults,
      fromMs: this.#xidSentAtMs,
      earliness: this.#random(),
    });
  }

  private bind(lease: Lease): void {
    if (this.#letDownBy.length > 0)
      this.#letDownBy = this.#letDownBy.filter((each) => each !== lease.serverId);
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
