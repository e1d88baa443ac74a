import type { HttpFailure } from "../net/http-exchange";
import type { Timer } from "../runtime";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import { Lane, type LaneOptions } from "./lane";
import type { CardRequest, Chore, InputRequest, PingRequest, Request } from "./requests";

const Wait = Object.freeze({
  // Others wait this long for PU's reply, which may set the clock and enable the relay.
  powerUpMs: 1000,
  tapRetryMs: 250,
  firstBackOffMs: 1000,
  longestBackOffMs: 30_000,
});

// Ten minutes of the factory's heartbeats.
const COMEBACKS_TO_DROP_AN_INPUT = 20;
const QUEUED_TAPS = 16;
const QUEUED_INPUTS = 32;
// PU or a heartbeat under way, and a heartbeat waiting.
const QUEUED_ROUTINE = 2;
// Those, and one chore each for the probe, the network trial and the allow-list.
const QUEUED_HOUSEKEEPING = QUEUED_ROUTINE + 3;
// Two of the largest reads, in hex. A lane full of them would not fit in the heap.
const QUEUED_DATA_CHARACTERS = 4096;

const NOT_TRIED: HttpFailure = Object.freeze({
  problem: "it goes straight to the log",
  mayHaveArrived: false,
});

interface Options {
  devices: Pick<Devices, "timers" | "log" | "fillRandom">;
  settings: SettingValues;
  send: LaneOptions<Request>["send"];
  extensions: {
    noteTap(request: CardRequest, isBehindFailure: boolean): void;
    decide(request: CardRequest): void;
  };
  /** It will not be sent live again. Later ones wait until the promise resolves, so that they stay in order. */
  onCardUnsent(request: CardRequest): Promise<void>;
  onCardRefused(request: CardRequest): void;
  /** Fails the try that is under way. */
  abandonTap(): void;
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
  #isOffline = false;
  /** The card lane has overflowed, and all of it is going to the log, so that the log stays in order. */
  #isSpilling = false;

  constructor(options: Options) {
    const { send } = options;
    const { timers } = options.devices;
    this.#options = options;
    this.#headStart = timers.create(this.openLanes, this);
    this.#nextHeartbeat = timers.create(this.heartbeat, this);
    this.#cards = new Lane<CardRequest>({
      timers,
      capacity: QUEUED_TAPS + 1,
      send: (request, onDone) => (this.skipsServer(request) ? onDone(NOT_TRIED) : send(request, onDone)),
      afterFailure: (request, failure, tries) => this.afterCardFailure(request, failure, tries),
    });
    this.#inputs = new Lane<InputRequest>({
      timers,
      send,
      capacity: QUEUED_INPUTS,
      afterFailure: (_request, failure, tries) => this.afterInputFailure(failure, tries),
    });
    this.#pings = new Lane<PingRequest>({ timers, send, capacity: 2, afterFailure: () => undefined });
    this.#housekeeping = new Lane<Request>({
      timers,
      capacity: QUEUED_HOUSEKEEPING,
      send: (request, onDone) => {
        const isChore = "onDone" in request;
        if (request.cmd === "HB" && this.#isOffline && !isChore) return onDone(undefined);
        send(request, (failure, status) => {
          if (isChore) request.onDone(status);
          onDone(failure);
          if (this.#headStart.isRunning) this.openLanes();
        });
      },
      afterFailure: (request, _failure, tries) => (request.cmd === "PU" ? this.backOffMs(tries) : undefined),
    });
    this.#housekeeping.add({ cmd: "PU" });
  }

  start(): void {
    this.#headStart.start(Wait.powerUpMs);
    this.#housekeeping.setOpen(true);
    this.planHeartbeat();
  }

  get hasUnsentEvents(): boolean {
    return this.#cards.requests.length + this.#inputs.requests.length > 0;
  }

  get hasLiveTaps(): boolean {
    return this.#cards.requests.length > 0;
  }

  /** An offline reader sends only PU and answers to pings. Input changes wait for it to be online again. */
  setOffline(isOffline: boolean): void {
    this.#isOffline = isOffline;
    this.#inputs.setOpen(!isOffline);
    this.#inputs.hurry();
  }

  hasUnsentTap(uid: string): boolean {
    return this.#cards.requests.some((request) => request.cmd === "CO" && request.uid === uid);
  }

  addCard(request: CardRequest): void {
    if (request.cmd === "CO") this.#options.extensions.noteTap(request, this.#cards.isFailing);
    if (this.#cards.requests.length === 0) this.#isSpilling = false;
    else if (!this.hasRoomFor(request)) return this.overflow(request);
    this.#cards.add(request);
  }

  // When the lane is full an old change goes, so that the server still ends up with the true levels.
  addInput(request: InputRequest): void {
    // Someone may be waiting at an exit button.
    this.#inputs.hurry();
    if (this.#inputs.add(request)) return;
    this.#options.devices.log(`dropped an input change: ${QUEUED_INPUTS} are waiting for the server`);
    this.#inputs.makeRoom(({ event }) => event === "forced" || event === "held");
    this.#inputs.add(request);
  }

  addPing(request: PingRequest): void {
    this.#pings.add(request);
  }

  /** It is tried once, offline or not, after PU has got through. */
  addChore(chore: Chore): void {
    if (!this.#housekeeping.add(chore)) chore.onDone(undefined);
    this.hurryChores();
  }

  hurryChores(): void {
    this.#housekeeping.hurry();
  }

  /** The server has been heard from, so there is no need to back off any longer. */
  hurry(): void {
    this.#comebacks++;
    this.#housekeeping.hurry();
    this.#inputs.hurry();
  }

  /** The first comes up to a quarter early, so that readers which start together drift apart. */
  planHeartbeat(): void {
    const seconds = this.#options.settings.HB;
    if (seconds === 0) this.#nextHeartbeat.cancel();
    else this.#nextHeartbeat.start(this.shortened(1000 * seconds, 1 / 4));
  }

  /** By a random share, of at most `mostShare`. */
  shortened(ms: number, mostShare: number): number {
    const random = new Uint8Array(2);
    this.#options.devices.fillRandom(random);
    return Math.round(ms * (1 - (mostShare * ((random[0] << 8) | random[1])) / 0xffff));
  }

  // Once the allow-list has opened the door, a live reply could only open it again or come too late to refuse.
  private skipsServer(request: CardRequest): boolean {
    return this.#isOffline || this.#isSpilling || request.decision === "granted";
  }

  private afterCardFailure(
    request: CardRequest,
    failure: HttpFailure,
    tries: number,
  ): number | Promise<void> {
    const { settings, extensions, onCardUnsent } = this.#options;
    // The taps that wait behind a failed try would fare no better.
    if (failure === NOT_TRIED) extensions.decide(request);
    else for (const waiting of this.#cards.requests) extensions.decide(waiting);
    // A server may toggle attendance or spend a ticket, so a tap that may have reached it is never sent again.
    const isOver = failure.mayHaveArrived || tries >= settings.HRTR || this.skipsServer(request);
    return isOver ? onCardUnsent(request) : Wait.tapRetryMs;
  }

  private hasRoomFor(request?: CardRequest): boolean {
    const { requests } = this.#cards;
    let dataLength = request?.data?.length ?? 0;
    for (const { data } of requests) dataLength += data?.length ?? 0;
    return requests.length + (request ? 1 : 0) <= QUEUED_TAPS && dataLength <= QUEUED_DATA_CHARACTERS;
  }

  // One tap beyond the limits may join the lane on its way to the log.
  private overflow(request: CardRequest): void {
    const { settings, onCardRefused, abandonTap } = this.#options;
    if (request.cmd !== "CO" || settings.OFLE === 0 || !this.hasRoomFor()) return onCardRefused(request);
    this.#isSpilling = true;
    this.#cards.add(request);
    abandonTap();
    this.#cards.hurry();
  }

  private heartbeat(): void {
    this.#nextHeartbeat.start(1000 * this.#options.settings.HB);
    const routine = this.#housekeeping.requests.filter((request) => !("onDone" in request));
    if (routine.length < QUEUED_ROUTINE) this.#housekeeping.add({ cmd: "HB" });
  }

  private openLanes(): void {
    this.#headStart.cancel();
    this.#cards.setOpen(true);
    this.#inputs.setOpen(true);
    this.#pings.setOpen(true);
  }

  // SW states levels and their time, so a repeat does less harm than a gap. But one that a working server keeps
  // choking on must not hold up the rest for ever.
  private afterInputFailure({ mayHaveArrived }: HttpFailure, tries: number): number | undefined {
    if (tries === 1) this.#comebacks = 0;
    if (!mayHaveArrived || this.#comebacks < COMEBACKS_TO_DROP_AN_INPUT) return this.backOffMs(tries);
    this.#options.devices.log(
      "dropped an input change: the server answers other requests, but fails on this one",
    );
    return undefined;
  }

  private backOffMs(tries: number): number {
    return this.shortened(Math.min(Wait.firstBackOffMs * 2 ** (tries - 1), Wait.longestBackOffMs), 1 / 2);
  }
}
