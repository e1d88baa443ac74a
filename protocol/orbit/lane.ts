import type { HttpFailure } from "../net/http-exchange";
import type { Timer } from "../runtime";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import type { Request } from "./requests";
import type { Sender, Server } from "./server";

// The most that script takes to connect and compose a request.
const SENDING_MS = 10;

export interface LaneOwner {
  readonly devices: Devices;
  readonly settings: { readonly values: SettingValues };
  readonly server: Server;
}

/** Requests that go one at a time, in order. Lanes do not wait for each other. */
export abstract class Lane<T extends Request, Owner extends LaneOwner = LaneOwner> implements Sender {
  /** The first is the one under way. */
  readonly requests: T[] = [];
  protected readonly owner: Owner;
  /** How often the first request has failed. */
  protected tries = 0;
  readonly #retry: Timer;
  #isOpen = false;
  #isSending = false;

  constructor(owner: Owner) {
    this.owner = owner;
    this.#retry = owner.devices.timers.create(this.sendNext, this);
  }

  /** A lane starts closed, and while it is closed requests only queue. */
  setOpen(isOpen: boolean): void {
    this.#isOpen = isOpen;
    // By timer: a reply's command can open a lane, and the stack is deep by then.
    if (this.requests.length > 0 && !this.#retry.isRunning) this.#retry.start(0);
  }

  /** Cuts short the wait before a retry. */
  hurry(): void {
    if (this.#retry.isRunning) this.#retry.start(0);
  }

  onDone(failure: HttpFailure | undefined, _status?: number): void {
    if (!failure) return this.moveOn();
    this.tries++;
    this.afterFailure(this.requests[0], failure);
  }

  /** Must lead to `retryAfter` or `moveOn`, and holds the lane until it does. */
  protected abstract afterFailure(request: T, failure: HttpFailure): void;

  protected send(request: T): void {
    this.owner.server.send(request, this);
  }

  protected enqueue(request: T): void {
    this.requests.push(request);
    this.sendNext();
  }

  protected retryAfter(ms: number): void {
    this.#isSending = false;
    this.#retry.start(ms);
  }

  protected moveOn(): void {
    this.#isSending = false;
    this.requests.shift();
    this.tries = 0;
    this.sendNext();
  }

  private sendNext(): void {
    if (!this.#isOpen || this.#isSending || this.#retry.isRunning || this.requests.length === 0) return;
    const delayMs = this.owner.devices.timers.delayBefore(SENDING_MS);
    if (delayMs > 0) return this.#retry.start(delayMs);
    this.#isSending = true;
    this.send(this.requests[0]);
  }
}
