import type { HttpFailure } from "../net/http-exchange";
import type { Log, Timer, Timers } from "../runtime";
import type { SettingValues } from "./commands";
import { Lane, type LaneOptions } from "./lane";
import type { CardRequest, InputRequest, PingRequest, Request } from "./requests";

const Wait = Object.freeze({
  // Others wait this long for PU's reply, which may set the clock and enable the relay.
  powerUpMs: 1000,
  tapRetryMs: 250,
  firstBackOffMs: 1000,
  longestBackOffMs: 30_000,
});

// Ten minutes of the factory's heartbeats.
const COMEBACKS_TO_DROP_AN_INPUT = 20;
const QUEUED_EVENTS = 32;
// Two of the largest reads, in hex. Thirty-two of them would not fit in the heap.
const QUEUED_DATA_CHARACTERS = 4096;

interface Options {
  timers: Timers;
  log: Log;
  settings: SettingValues;
  send: LaneOptions<Request>["send"];
  onTapFailed(): void;
}

/** What is sent when, and what is tried again. Each kind has its own lane, so that nothing holds up a tap. */
export class Outbox {
  readonly #options: Options;
  readonly #cards: Lane<CardRequest>;
  readonly #inputs: Lane<InputRequest>;
  readonly #pings: Lane<PingRequest>;
  readonly #housekeeping: Lane<Request>;
  readonly #headStart: Timer;
  readonly #nextHeartbeat: Timer;
  /** How often the server has answered something else since the oldest input change first failed. */
  #comebacks = 0;

  constructor(options: Options) {
    const { timers, send, settings } = options;
    this.#options = options;
    this.#headStart = timers.create(() => this.#openLanes());
    this.#nextHeartbeat = timers.create(() => this.#heartbeat());
    this.#cards = new Lane<CardRequest>({
      timers,
      send,
      capacity: QUEUED_EVENTS,
      // A server may toggle attendance or spend a ticket, so a tap that may have reached it is never sent again.
      afterFailure: (request, { mayHaveArrived }, tries) =>
        mayHaveArrived || tries >= settings.HRTR ? this.#giveUp(request) : Wait.tapRetryMs,
    });
    this.#inputs = new Lane<InputRequest>({
      timers,
      send,
      capacity: QUEUED_EVENTS,
      afterFailure: (_request, failure, tries) => this.#afterInputFailure(failure, tries),
    });
    this.#pings = new Lane<PingRequest>({ timers, send, capacity: 2, afterFailure: () => undefined });
    this.#housekeeping = new Lane<Request>({
      timers,
      capacity: 2,
      send: (request, onDone) =>
        send(request, (failure) => {
          onDone(failure);
          if (this.#headStart.isRunning) this.#openLanes();
        }),
      afterFailure: (request, _failure, tries) => (request.cmd === "PU" ? backOffMs(tries) : undefined),
    });
    this.#housekeeping.add({ cmd: "PU" });
  }

  start(): void {
    this.#headStart.start(Wait.powerUpMs);
    this.#housekeeping.open();
    this.planHeartbeat();
  }

  get hasUnsentEvents(): boolean {
    return this.#cards.requests.length + this.#inputs.requests.length > 0;
  }

  hasUnsentTap(uid: string): boolean {
    return this.#cards.requests.some((request) => request.cmd === "CO" && request.uid === uid);
  }

  addCard(request: CardRequest): void {
    let dataLength = request.data?.length ?? 0;
    if (dataLength > 0) for (const { data } of this.#cards.requests) dataLength += data?.length ?? 0;
    if (dataLength > QUEUED_DATA_CHARACTERS || !this.#cards.add(request)) this.#giveUp(request);
  }

  // When the lane is full an old change goes, so that the server still ends up with the true levels.
  addInput(request: InputRequest): void {
    // Someone may be waiting at an exit button.
    this.#inputs.hurry();
    if (this.#inputs.add(request)) return;
    this.#options.log(`dropped an input change: ${QUEUED_EVENTS} are waiting for the server`);
    this.#inputs.makeRoom();
    this.#inputs.add(request);
  }

  addPing(request: PingRequest): void {
    this.#pings.add(request);
  }

  /** The server has been heard from, so there is no need to back off any longer. */
  hurry(): void {
    this.#comebacks++;
    this.#housekeeping.hurry();
    this.#inputs.hurry();
  }

  planHeartbeat(): void {
    const seconds = this.#options.settings.HB;
    if (seconds === 0) this.#nextHeartbeat.cancel();
    else this.#nextHeartbeat.start(1000 * seconds);
  }

  #heartbeat(): void {
    this.planHeartbeat();
    this.#housekeeping.add({ cmd: "HB" });
  }

  #openLanes(): void {
    this.#headStart.cancel();
    this.#cards.open();
    this.#inputs.open();
    this.#pings.open();
  }

  // SW states levels and their time, so a repeat does less harm than a gap. But one that a working server keeps
  // choking on must not hold up the rest for ever.
  #afterInputFailure({ mayHaveArrived }: HttpFailure, tries: number): number | undefined {
    if (tries === 1) this.#comebacks = 0;
    if (!mayHaveArrived || this.#comebacks < COMEBACKS_TO_DROP_AN_INPUT) return backOffMs(tries);
    this.#options.log("dropped an input change: the server answers other requests, but fails on this one");
    return undefined;
  }

  #giveUp({ cmd, uid }: CardRequest): undefined {
    this.#options.log(`gave up on ${cmd} for card ${uid}`);
    if (cmd !== "COUT") this.#options.onTapFailed();
  }
}

function backOffMs(tries: number): number {
  return Math.min(Wait.firstBackOffMs * 2 ** (tries - 1), Wait.longestBackOffMs);
}
