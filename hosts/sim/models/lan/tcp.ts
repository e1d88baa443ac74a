import type { BoardClock, Scheduled } from "../../clock";
import { NO_DATA, type TcpSegment } from "./packets";

const MSS = 1460;

export type TcpEnding = "closed" | "reset" | "timeout";

export interface TcpEvents {
  onConnected?(): void;
  /** Data has come. It is neither taken nor acknowledged unless `take` is called, now or later. */
  onOffer?(take: () => void): void;
  onData?(data: Uint8Array): void;
  /** Everything written so far has been sent once. */
  onTransmitted?(): void;
  /** Everything written so far is acknowledged. */
  onDrained?(): void;
  onPeerFinished?(): void;
  onEnded?(ending: TcpEnding): void;
}

export interface TcpOptions {
  clock: BoardClock;
  route: Pick<TcpSegment, "from" | "to" | "fromPort" | "toPort">;
  transmit(segment: TcpSegment): void;
  /** The wait after the nth sending, counted from zero; undefined when there are no more. */
  waitUs(sending: number): number | undefined;
  window(): number;
  /** How long the acknowledgement of data is held back, if it is. */
  ackDelayUs?: number;
}

type Unit = "syn" | "fin" | Uint8Array;

const lengthOf = (unit: Unit): number => (typeof unit === "string" ? 1 : unit.length);

/** One end of a TCP connection, with one segment in flight at a time. Both the W5500 and the hosts use it. */
export class TcpEndpoint {
  events: TcpEvents = {};
  isConnected = false;
  isFinishing = false;
  hasPeerFinished = false;
  isEnded = false;
  readonly route: TcpOptions["route"];
  readonly #options: TcpOptions;
  readonly #unsent: Unit[] = [];
  readonly #self = Symbol();
  #peer: symbol | undefined;
  #inFlight: Unit | undefined;
  #retransmission: Scheduled | undefined;
  #delayedAck: Scheduled | undefined;
  #sequence = 0;
  #expected: number | undefined;
  #peerWindow = 0;

  /** Sends a SYN, or answers the one given. */
  constructor(options: TcpOptions, syn?: TcpSegment) {
    this.#options = options;
    this.route = options.route;
    if (syn) this.#expected = syn.sequence + 1;
    this.#peer = syn?.fromEnd;
    this.#enqueue("syn");
  }

  get unacknowledgedBytes(): number {
    return [this.#inFlight, ...this.#unsent].reduce(
      (total, unit) => total + (typeof unit === "object" ? unit.length : 0),
      0,
    );
  }

  matches({ from, fromPort, toPort, toEnd }: TcpSegment): boolean {
    return (
      !this.isEnded &&
      (toEnd ?? this.#self) === this.#self &&
      from === this.route.to &&
      fromPort === this.route.toPort &&
      toPort === this.route.fromPort
    );
  }

  /** Each write starts a new segment. */
  write(data: Uint8Array): void {
    if (!this.isFinishing && data.length > 0) this.#enqueue(data);
  }

  finish(): void {
    if (!this.isFinishing) this.#enqueue("fin");
    this.isFinishing = true;
  }

  reset(): void {
    if (!this.isEnded) this.#transmit("rst", NO_DATA);
    this.#end("reset");
  }

  /** Stops without a word to the peer or to `events`. */
  forget(): void {
    this.isEnded = true;
    this.#retransmission?.cancel();
  }

  acknowledge(): void {
    if (!this.isEnded) this.#transmit(undefined, NO_DATA);
  }

  receive(segment: TcpSegment): void {
    // A reset that answers a stray copy of our SYN is out of the window.
    if (segment.flag === "rst")
      return this.isConnected && segment.fromEnd !== this.#peer ? undefined : this.#end("reset");
    if (segment.flag === "syn") {
      // A new connection from a port that is still in use here gets nowhere, as with a real server.
      if (this.isConnected || segment.acknowledged === undefined)
        return this.isConnected ? this.acknowledge() : undefined;
      this.#expected = segment.sequence + 1;
      this.#peer = segment.fromEnd;
      this.acknowledge();
    }
    if (this.#expected === undefined) return;
    this.#takeAcknowledgement(segment);
    if (this.isConnected && !this.isEnded) {
      if (segment.data.length > 0 && this.events.onOffer)
        this.events.onOffer(() => this.#takeContent(segment));
      else if (segment.data.length > 0 || segment.flag === "fin") this.#takeContent(segment);
    }
    if (this.hasPeerFinished && this.isFinishing && !this.#inFlight) this.#end("closed");
  }

  #takeAcknowledgement({ acknowledged, window }: TcpSegment): void {
    const unit = this.#inFlight;
    const hasReopened = this.#peerWindow === 0 && window > 0;
    this.#peerWindow = window;
    if (!unit) return;
    if (acknowledged !== this.#sequence + lengthOf(unit))
      return hasReopened ? this.#send(unit, 0) : undefined;
    this.#sequence = acknowledged;
    this.#inFlight = undefined;
    this.#retransmission?.cancel();
    this.#sendNext();
    if (unit === "syn") {
      this.isConnected = true;
      this.events.onConnected?.();
    } else if (unit !== "fin" && this.unacknowledgedBytes === 0) {
      this.events.onDrained?.();
    }
  }

  #takeContent({ sequence, flag, data }: TcpSegment): void {
    if (sequence !== this.#expected || data.length > this.#options.window()) return this.acknowledge();
    this.#expected += flag === "fin" ? 1 : data.length;
    this.hasPeerFinished = flag === "fin";
    if (flag === "fin") this.events.onPeerFinished?.();
    else this.events.onData?.(data);
    const { clock, ackDelayUs } = this.#options;
    if (flag === "fin" || ackDelayUs === undefined) this.acknowledge();
    else this.#delayedAck ??= clock.after(ackDelayUs, () => this.acknowledge());
  }

  #enqueue(unit: Unit): void {
    if (this.isEnded) return;
    this.#unsent.push(unit);
    this.#sendNext();
  }

  #sendNext(): void {
    let unit = this.#inFlight ? undefined : this.#unsent.shift();
    if (!unit) return;
    // Into a closed window goes one byte, as a probe.
    const room = Math.min(Math.max(this.#peerWindow, 1), MSS);
    if (typeof unit === "object" && unit.length > room) {
      this.#unsent.unshift(unit.subarray(room));
      unit = unit.subarray(0, room);
    }
    this.#send((this.#inFlight = unit), 0);
    if (typeof unit === "object" && this.unacknowledgedBytes === unit.length) this.events.onTransmitted?.();
  }

  #send(unit: Unit, sending: number): void {
    const waitUs = this.#options.waitUs(sending);
    if (waitUs === undefined) return this.#end("timeout");
    if (typeof unit === "string") this.#transmit(unit, NO_DATA);
    else this.#transmit(undefined, unit);
    this.#retransmission?.cancel();
    this.#retransmission = this.#options.clock.after(waitUs, () => this.#send(unit, sending + 1));
  }

  #transmit(flag: TcpSegment["flag"], data: Uint8Array): void {
    const { transmit, window } = this.#options;
    this.#delayedAck?.cancel();
    this.#delayedAck = undefined;
    transmit({
      kind: "tcp",
      ...this.route,
      flag,
      sequence: this.#sequence,
      acknowledged: this.#expected,
      fromEnd: this.#self,
      toEnd: this.#peer,
      window: window(),
      data,
    });
  }

  #end(ending: TcpEnding): void {
    if (this.isEnded) return;
    this.forget();
    this.events.onEnded?.(ending);
  }
}
