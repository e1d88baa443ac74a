import type { CardKind } from "../protocol/cards/kinds";
import type { FoundCard, Transceiver } from "../protocol/cards/transceiver";
import type { CardField } from "../protocol/reader/devices";
import type { Log, Timer, Timers } from "../protocol/runtime";
import { hexOf, messageOf } from "../protocol/text";
import type { PollCore } from "./board";
import type { NfcChip } from "./nfc-chip";

// PollEvent in poll-core/poll-bus.h.
const EventKind = Object.freeze({ arrived: 1, held: 2, removed: 3, fault: 4, nuisance: 5 });
const EventByte = Object.freeze({ kind: 0, fault: 1, isTypeB: 2, sak: 3, uidLength: 4, uid: 5, end: 15 });
// The POLL_TYPE_ bits, likewise.
const TypeBit = Object.freeze({ a: 1, b: 2 });
const FAULTS = Object.freeze([
  "",
  "no acknowledgement",
  "no reply",
  "a damaged frame",
  "it has lost its settings",
]);
const NUISANCES = Object.freeze([
  "",
  "it does not stay halted, which slows the search for other cards",
  "the check byte of its UID is wrong, so it is not read",
  "it does not finish being selected, so it is not read",
]);

// A chip that keeps failing is tried this often, and no more.
const SET_UP_EVERY_MS = 1000;

export interface CardWatcherOptions {
  chip: NfcChip;
  core: PollCore;
  timers: Timers;
  log: Log;
  /** With a transceiver, polling waits until the promise settles. A rejection is the chip's fault. */
  onArrival(card: FoundCard, transceiver?: Transceiver): Promise<void> | undefined;
  onRemoval(card: FoundCard): void;
}

/** Passes the NFC chip back and forth: to the polling core, and to script for a read or to recover from a fault. */
export class CardWatcher implements CardField {
  recoveries = 0;
  /** Script has the chip, and is talking to a card. */
  isReading = false;
  readonly #options: CardWatcherOptions;
  readonly #event = new Uint8Array(EventByte.end);
  readonly #nextSetUp: Timer;
  #lastSetUpMs = -Infinity;
  #problem: string | undefined;

  constructor(options: CardWatcherOptions) {
    this.#options = options;
    this.#nextSetUp = options.timers.create(this.setUp, this);
  }

  start(): void {
    this.#nextSetUp.startAt(Math.max(this.#lastSetUpMs + SET_UP_EVERY_MS, this.#options.timers.now()));
  }

  holdArrivals(holds: boolean): void {
    this.#options.core.holdArrivals(holds);
  }

  searchFor(kinds: readonly CardKind[] | undefined): void {
    const wantsTypeA = kinds?.some((kind) => kind !== "iso4b" && kind !== "iso15693") ?? true;
    const wantsTypeB = kinds?.includes("iso4b") ?? true;
    this.#options.core.searchFor((wantsTypeA ? TypeBit.a : 0) | (wantsTypeB ? TypeBit.b : 0));
  }

  announceResting(): void {
    this.#options.core.announceResting();
  }

  get problem(): string | undefined {
    return this.#problem;
  }

  get status(): string {
    return this.#problem ?? "polling";
  }

  private setUp(): void {
    const { chip, timers } = this.#options;
    this.#lastSetUpMs = timers.now();
    this.pollAfter(chip.setUp());
  }

  private pollAfter(work: Promise<void> | undefined): void {
    void Promise.resolve(work).then(
      () => this.poll(),
      (error: unknown) => this.recoverFrom(messageOf(error)),
    );
  }

  private poll(): void {
    const { chip, core, log } = this.#options;
    if (this.#problem) {
      this.recoveries++;
      log("the NFC chip works again");
    }
    this.#problem = undefined;
    this.isReading = false;
    core.start(chip.handOver(), () => this.readEvents());
  }

  private lendChip(card: FoundCard): void {
    const { chip, onArrival } = this.#options;
    this.isReading = true;
    chip.takeOver(card);
    this.pollAfter(onArrival(card, chip));
  }

  private recoverFrom(problem: string): void {
    if (problem !== this.#problem) this.#options.log(`NFC chip fault: ${problem}; resetting it`);
    this.#problem = problem;
    this.isReading = false;
    this.start();
  }

  private readEvents(): void {
    const options = this.#options;
    const event = this.#event;
    while (options.core.read(event)) {
      const kind = event[EventByte.kind];
      const uid = event.slice(EventByte.uid, EventByte.uid + event[EventByte.uidLength]);
      const card = { uid, sak: event[EventByte.sak], isTypeB: event[EventByte.isTypeB] === 1 };
      if (kind === EventKind.arrived) void options.onArrival(card);
      else if (kind === EventKind.held) this.lendChip(card);
      else if (kind === EventKind.removed) options.onRemoval(card);
      else if (kind === EventKind.nuisance)
        options.log(`${nameOf(uid)}: ${NUISANCES[event[EventByte.fault]]}`);
      else this.recoverFrom(FAULTS[event[EventByte.fault]]);
    }
  }
}

// A UID comes in parts of three bytes and a last one of four. A card that cannot be selected may not give them all.
function nameOf(uid: Uint8Array): string {
  if (uid.length === 0) return "a card that gives no UID";
  return `card ${hexOf(uid)}${uid.length % 3 === 0 ? "..." : ""}`;
}
