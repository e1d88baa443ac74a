import type { HttpFailure } from "../net/http-exchange";
import { type RandomSource, shortenedAtRandom } from "../random";
import type { Timer } from "../runtime";
import { CardLane, type CardLaneOwner } from "./card-lane";
import { Lane, type LaneOwner } from "./lane";
import type { Chore, InputRequest, PingRequest, Request } from "./requests";

const Wait = Object.freeze({
  // Others wait this long for PU's reply, which may set the clock and enable the relay.
  powerUpMs: 1000,
  firstBackOffMs: 1000,
  longestBackOffMs: 30_000,
});

// Ten minutes of the factory's heartbeats.
const COMEBACKS_TO_DROP_AN_INPUT = 20;
const QUEUED_INPUTS = 32;
const QUEUED_PINGS = 2;
// PU or a heartbeat under way, and a heartbeat waiting.
const QUEUED_ROUTINE = 2;
// Those, and one chore each for the probe, the network trial and the allow-list.
const QUEUED_HOUSEKEEPING = QUEUED_ROUTINE + 3;

interface Owner extends CardLaneOwner {
  readonly outbox: Outbox;
}

function backOffMs(tries: number, source: RandomSource): number {
  const longestMs = Math.min(Wait.firstBackOffMs * 2 ** (tries - 1), Wait.longestBackOffMs);
  return shortenedAtRandom(longestMs, 1 / 2, source);
}

class InputLane extends Lane<InputRequest> {
  /** How often the server has answered something else since the oldest change first failed. */
  comebacks = 0;

  // When the lane is full an old change goes, so that the server still ends up with the true levels.
  add(request: InputRequest): void {
    const { requests } = this;
    // Someone may be waiting at an exit button.
    this.hurry();
    if (requests.length >= QUEUED_INPUTS) {
      this.owner.devices.log(`dropped an input change: ${QUEUED_INPUTS} are waiting for the server`);
      // The oldest that has not been tried, and if possible not an alarm.
      const index = requests.findIndex(
        ({ event }, place) => place > 0 && event !== "forced" && event !== "held",
      );
      requests.splice(Math.max(index, 1), 1);
    }
    this.enqueue(request);
  }

  // SW states levels and their time, so a repeat does less harm than a gap. But one that a working server keeps
  // choking on must not hold up the rest for ever.
  protected afterFailure(_request: InputRequest, { mayHaveArrived }: HttpFailure): void {
    const { devices } = this.owner;
    if (this.tries === 1) this.comebacks = 0;
    if (!mayHaveArrived || this.comebacks < COMEBACKS_TO_DROP_AN_INPUT)
      return this.retryAfter(backOffMs(this.tries, devices));
    devices.log("dropped an input change: the server answers other requests, but fails on this one");
    this.moveOn();
  }
}

class PingLane extends Lane<PingRequest> {
  add(request: PingRequest): void {
    if (this.requests.length < QUEUED_PINGS) this.enqueue(request);
  }

  protected afterFailure(): void {
    this.moveOn();
  }
}

/** PU, which is tried until it gets through, and behind it heartbeats and chores, which are tried once. */
class HousekeepingLane extends Lane<Request, Owner> {
  addRoutine(request: Request): void {
    const { requests } = this;
    const routine = requests.filter((each) => !("onDone" in each));
    if (routine.length < QUEUED_ROUTINE && requests.length < QUEUED_HOUSEKEEPING) this.enqueue(request);
  }

  /** An offline reader sends these too. */
  addChore(chore: Chore): void {
    if (this.requests.length < QUEUED_HOUSEKEEPING) this.enqueue(chore);
    else chore.onDone(undefined);
    this.hurry();
  }

  override onDone(failure: HttpFailure | undefined, status?: number): void {
    const request = this.requests[0];
    if ("onDone" in request) request.onDone(status);
    super.onDone(failure);
    this.owner.outbox.endHeadStart();
  }

  protected override send(request: Request): void {
    if (request.cmd === "HB" && this.owner.offline.isOffline && !("onDone" in request)) this.moveOn();
    else super.send(request);
  }

  protected afterFailure({ cmd }: Request): void {
    if (cmd === "PU") this.retryAfter(backOffMs(this.tries, this.owner.devices));
    else this.moveOn();
  }
}

/** What is sent when. Each kind of request has its own lane, so that nothing holds up a tap. */
export class Outbox {
  readonly cards: CardLane;
  readonly inputs: InputLane;
  readonly pings: PingLane;
  readonly housekeeping: HousekeepingLane;
  readonly #owner: LaneOwner;
  readonly #headStart: Timer;
  readonly #nextHeartbeat: Timer;

  constructor(owner: Owner) {
    const { timers } = owner.devices;
    this.#owner = owner;
    this.#headStart = timers.create(this.openLanes, this);
    this.#nextHeartbeat = timers.create(this.heartbeat, this);
    this.cards = new CardLane(owner);
    this.inputs = new InputLane(owner);
    this.pings = new PingLane(owner);
    this.housekeeping = new HousekeepingLane(owner);
    this.housekeeping.addRoutine({ cmd: "PU" });
  }

  start(): void {
    this.#headStart.start(Wait.powerUpMs);
    this.housekeeping.setOpen(true);
    this.planHeartbeat();
  }

  /** PU's first try is over, so the other lanes need wait no longer. */
  endHeadStart(): void {
    if (this.#headStart.isRunning) this.openLanes();
  }

  get hasUnsentEvents(): boolean {
    return this.hasLiveTaps || this.inputs.requests.length > 0;
  }

  get hasLiveTaps(): boolean {
    return this.cards.requests.length > 0;
  }

  /** An offline reader sends only PU and answers to pings. Input changes wait for it to be online again. */
  setOffline(isOffline: boolean): void {
    this.inputs.setOpen(!isOffline);
    this.inputs.hurry();
  }

  /** The server has been heard from, so there is no need to back off any longer. */
  hurry(): void {
    this.inputs.comebacks++;
    this.housekeeping.hurry();
    this.inputs.hurry();
  }

  /** The first comes up to a quarter early. */
  planHeartbeat(): void {
    const { settings, devices } = this.#owner;
    const seconds = settings.values.HB;
    if (seconds === 0) this.#nextHeartbeat.cancel();
    else this.#nextHeartbeat.start(shortenedAtRandom(1000 * seconds, 1 / 4, devices));
  }

  private heartbeat(): void {
    this.#nextHeartbeat.start(1000 * this.#owner.settings.values.HB);
    this.housekeeping.addRoutine({ cmd: "HB" });
  }

  private openLanes(): void {
    this.#headStart.cancel();
    this.cards.setOpen(true);
    this.inputs.setOpen(true);
    this.pings.setOpen(true);
  }
}
