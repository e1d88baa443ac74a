import type { HttpFailure } from "../net/http-exchange";
import type { Timer, Timers } from "../runtime";
import type { Request } from "./requests";

// The most that script takes to connect and compose a request.
const SENDING_MS = 10;

export interface LaneOptions<T extends Request> {
  timers: Timers;
  /** Counts the request under way too. */
  capacity: number;
  send(request: T, onDone: (failure: HttpFailure | undefined, status?: number) => void): void;
  /** Milliseconds until the next try. Anything else gives the request up, and a promise holds the lane meanwhile. */
  afterFailure(request: T, failure: HttpFailure, tries: number): number | Promise<void> | undefined;
}

/** Requests that go one at a time, in order. Lanes do not wait for each other. */
export class Lane<T extends Request> {
  readonly #options: LaneOptions<T>;
  readonly #queue: T[] = [];
  readonly #retry: Timer;
  #isOpen = false;
  #isSending = false;
  #tries = 0;

  constructor(options: LaneOptions<T>) {
    this.#options = options;
    this.#retry = options.timers.create(this.sendNext, this);
  }

  get requests(): readonly T[] {
    return this.#queue;
  }

  /** The first request has failed at least once. */
  get isFailing(): boolean {
    return this.#tries > 0;
  }

  /** A lane starts closed, and while it is closed requests only queue. */
  setOpen(isOpen: boolean): void {
    this.#isOpen = isOpen;
    this.sendNext();
  }

  /** False if the lane is full. */
  add(request: T): boolean {
    if (this.#queue.length >= this.#options.capacity) return false;
    this.#queue.push(request);
    this.sendNext();
    return true;
  }

  /** Drops the oldest request that has not been tried, and if possible one that is not precious. */
  makeRoom(isPrecious: (request: T) => boolean): void {
    const index = this.#queue.findIndex((request, place) => place > 0 && !isPrecious(request));
    this.#queue.splice(Math.max(index, 1), 1);
  }

  /** Cuts short the wait before a retry. */
  hurry(): void {
    if (this.#retry.isRunning) this.#retry.start(0);
  }

  private sendNext(): void {
    if (!this.#isOpen || this.#isSending || this.#retry.isRunning || this.#queue.length === 0) return;
    const delayMs = this.#options.timers.delayBefore(SENDING_MS);
    if (delayMs > 0) return this.#retry.start(delayMs);
    const request = this.#queue[0];
    this.#isSending = true;
    this.#options.send(request, (failure) => {
      const next = failure && this.#options.afterFailure(request, failure, ++this.#tries);
      if (next === undefined) return this.moveOn();
      if (typeof next !== "number") return void next.then(() => this.moveOn());
      this.#isSending = false;
      this.#retry.start(next);
    });
  }

  private moveOn(): void {
    this.#isSending = false;
    this.#queue.shift();
    this.#tries = 0;
    this.sendNext();
  }
}
