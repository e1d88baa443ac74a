import type { CardField } from "../protocol/orbit/devices";
import type { Log, Timer, Timers } from "../protocol/runtime";
import { hexOf, messageOf } from "../protocol/text";
import type { PollCore, SpiDevice } from "./board";

// PollEvent in poll-core/poll-bus.h.
const EventKind = Object.freeze({ arrived: 1, removed: 2, fault: 3 });
const EventByte = Object.freeze({ kind: 0, fault: 1, uidLength: 3, uid: 4, end: 14 });
const FAULTS = Object.freeze(["", "no acknowledgement", "no reply", "a damaged frame"]);

// A chip that keeps failing is tried this often, and no more.
const SET_UP_EVERY_MS = 1000;

export interface NfcChip {
  readonly spi: SpiDevice;
  setUp(): Promise<void>;
}

export interface CardWatcherOptions {
  chip: NfcChip;
  core: PollCore;
  timers: Timers;
  log: Log;
  onArrival(uid: string): void;
  onRemoval(uid: string): void;
}

/** Sets the NFC chip up, hands it to the polling core, and takes it back to recover from a fault. */
export class CardWatcher implements CardField {
  readonly #options: CardWatcherOptions;
  readonly #event = new Uint8Array(EventByte.end);
  readonly #nextSetUp: Timer;
  #lastSetUpMs = -Infinity;
  #problem: string | undefined;

  constructor(options: CardWatcherOptions) {
    this.#options = options;
    this.#nextSetUp = options.timers.create(() => void this.#setUp());
  }

  start(): void {
    this.#nextSetUp.startAt(Math.max(this.#lastSetUpMs + SET_UP_EVERY_MS, this.#options.timers.now()));
  }

  announceResting(): void {
    this.#options.core.announceResting();
  }

  get status(): string {
    return this.#problem ?? "polling";
  }

  async #setUp(): Promise<void> {
    const { chip, core, timers, log } = this.#options;
    this.#lastSetUpMs = timers.now();
    try {
      await chip.setUp();
    } catch (error) {
      this.#recoverFrom(messageOf(error));
      return;
    }
    if (this.#problem) log("the NFC chip works again");
    this.#problem = undefined;
    core.start(chip.spi, () => this.#readEvents());
  }

  #recoverFrom(problem: string): void {
    if (problem !== this.#problem) this.#options.log(`NFC chip fault: ${problem}; resetting it`);
    this.#problem = problem;
    this.start();
  }

  #readEvents(): void {
    const event = this.#event;
    while (this.#options.core.read(event)) {
      const kind = event[EventByte.kind];
      const uid = hexOf(event.subarray(EventByte.uid, EventByte.uid + event[EventByte.uidLength]));
      if (kind === EventKind.arrived) this.#options.onArrival(uid);
      else if (kind === EventKind.removed) this.#options.onRemoval(uid);
      else this.#recoverFrom(FAULTS[event[EventByte.fault]]);
    }
  }
}
