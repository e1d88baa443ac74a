import type { HttpFailure } from "../net/http-exchange";
import { messageOf } from "../text";
import type { Pattern } from "./devices";
import { Lane, type LaneOwner } from "./lane";
import type { Offline } from "./offline";
import type { CardRequest, RequestComposer } from "./requests";
import { Signal } from "./signals";

const RETRY_MS = 250;
const QUEUED_TAPS = 16;
// Two of the largest reads, in hex. A lane full of them would not fit in the heap.
const QUEUED_DATA_CHARACTERS = 4096;

export interface CardLaneOwner extends LaneOwner {
  readonly offline: Offline;
  readonly composer: RequestComposer;
  readonly extensions: {
    noteTap(request: CardRequest, isBehindFailure: boolean): void;
    decide(request: CardRequest): void;
  };
  signal(pattern: Pattern): void;
}

/** Requests about cards. Each ends at the server, in the log, or with a signal that it has failed. */
export class CardLane extends Lane<CardRequest, CardLaneOwner> {
  /** The lane has overflowed, and all of it is going to the log, so that the log stays in order. */
  #isSpilling = false;

  hasUnsentTap(uid: string): boolean {
    return this.requests.some((request) => request.cmd === "CO" && request.uid === uid);
  }

  add(request: CardRequest): void {
    if (request.cmd === "CO") this.owner.extensions.noteTap(request, this.tries > 0);
    if (this.requests.length === 0) this.#isSpilling = false;
    else if (!this.hasRoomFor(request)) return this.overflow(request);
    this.enqueue(request);
  }

  protected override send(request: CardRequest): void {
    if (!this.skipsServer(request)) return this.owner.server.send(request, this);
    this.tries++;
    this.owner.extensions.decide(request);
    this.putInLog(request);
  }

  protected afterFailure(request: CardRequest, { mayHaveArrived }: HttpFailure): void {
    const { settings, extensions } = this.owner;
    // The taps that wait behind a failed try would fare no better.
    for (const waiting of this.requests) extensions.decide(waiting);
    // A server may toggle attendance or spend a ticket, so a tap that may have reached it is never sent again.
    if (mayHaveArrived || this.tries >= settings.values.HRTR || this.skipsServer(request))
      this.putInLog(request);
    else this.retryAfter(RETRY_MS);
  }

  // Once the allow-list has opened the door, a live reply could only open it again or come too late to refuse.
  private skipsServer(request: CardRequest): boolean {
    return this.owner.offline.isOffline || this.#isSpilling || request.decision === "granted";
  }

  // Later requests wait for this, so that they stay in order.
  private putInLog(request: CardRequest): void {
    const { devices, settings, composer, offline } = this.owner;
    if (request.cmd !== "CO" || settings.values.OFLE === 0) {
      this.giveUp(request);
      // From an empty stack, as the whole lane may go the same way.
      return void Promise.resolve().then(() => this.moveOn());
    }
    devices.tapLog.append(composer.recordOf(request)).then(
      () => {
        offline.acknowledge(request.decision);
        this.moveOn();
      },
      (error: unknown) => {
        this.owner.devices.log(`cannot log card ${request.uid}: ${messageOf(error)}`);
        this.giveUp(request);
        this.moveOn();
      },
    );
  }

  private giveUp({ cmd, uid, decision }: CardRequest): void {
    const { devices, settings, offline } = this.owner;
    // With the log off, nothing more was due to this tap than an open door.
    if (decision === "granted" && settings.values.OFLE === 0)
      return devices.log(`the allow-list let card ${uid} in`);
    if (cmd === "COUT" && offline.isOffline) return;
    devices.log(`gave up on ${cmd} for card ${uid}`);
    if (cmd !== "COUT") this.owner.signal(Signal.tapFailed);
  }

  private hasRoomFor(request?: CardRequest): boolean {
    const { requests } = this;
    let dataLength = request?.data?.length ?? 0;
    for (const { data } of requests) dataLength += data?.length ?? 0;
    return requests.length + (request ? 1 : 0) <= QUEUED_TAPS && dataLength <= QUEUED_DATA_CHARACTERS;
  }

  // One tap beyond the limits may join the lane on its way to the log.
  private overflow(request: CardRequest): void {
    const { settings, server } = this.owner;
    if (request.cmd !== "CO" || settings.values.OFLE === 0 || !this.hasRoomFor()) return this.giveUp(request);
    this.#isSpilling = true;
    this.enqueue(request);
    server.abandonTap();
    this.hurry();
  }
}
