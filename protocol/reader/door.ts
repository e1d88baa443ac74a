import { commandGroup, define, type ValuesOf } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { decimal, FLAG, NO_VALUE } from "../commands/syntax";
import { Factory } from "../factory";
import { RareHints } from "../rare-hints";
import type { Log, Timer, Timers } from "../runtime";
import type { Coil, Indicators } from "./devices";
import { grantsTooLate, type Occasion, unlessReplay } from "./occasion";
import type { Presence } from "./tap";

const apply = (door: Door): void => door.drive();

export const DOOR_COMMANDS = commandGroup("The door", {
  RLY: define({
    syntax: FLAG,
    factory: 0,
    mistakenName: "RELAY",
    summary: "1 lets GRNT switch the relay",
    apply,
  }),
  DEFRLY: define({
    syntax: FLAG,
    factory: Factory.DEFRLY,
    summary: "1: the coil is off at rest and on for a grant; 0: the reverse",
    apply,
  }),
  GRNT: define({
    syntax: decimal(0, 99),
    summary: "Opens the door and lights amber for so many seconds; 0 is as DENY",
    objection(occasion: Occasion, companions) {
      if (occasion.isReplay) return unlessReplay(occasion);
      if (companions.given("DENY") !== undefined) return "DENY beats it";
      const isTooLate = occasion.isLate && grantsTooLate(occasion, companions);
      return isTooLate ? "it came too late, and the person has gone" : undefined;
    },
    apply: (door: Door, seconds, { presence }) =>
      seconds > 0 ? door.grant(seconds, presence) : door.deny(presence),
  }),
  DENY: define({
    syntax: NO_VALUE,
    summary: "Relocks the door at once, and beats a GRNT in the same reply",
    objection: unlessReplay,
    apply: (door: Door, _value, { presence }) => door.deny(presence),
  }),
});

interface Options {
  readonly settings: Settings;
  readonly coil: Coil;
  readonly indicators: Indicators;
  readonly timers: Timers;
  readonly log: Log;
}

/** The only code that moves the relay. The door is unlocked while a grant runs, or while it is being held. */
export class Door {
  isUnlocked = false;
  /** When the latest grant began. */
  grantedAtMs = -Infinity;
  readonly #coil: Coil;
  readonly #indicators: Indicators;
  readonly #settings: ValuesOf<typeof DOOR_COMMANDS>;
  readonly #timers: Timers;
  readonly #hints: RareHints;
  readonly #grantEnd: Timer;
  #grantee: Presence | undefined;
  #assuredUntilMs = 0;
  #isHeld = false;
  #lockedAtMs = -Infinity;

  constructor({ settings, coil, indicators, timers, log }: Options) {
    this.#coil = coil;
    this.#indicators = indicators;
    this.#settings = settings.of(DOOR_COMMANDS);
    this.#timers = timers;
    this.#hints = new RareHints(timers, log);
    this.#grantEnd = timers.createUrgent(this.endGrant, this);
  }

  /** Also with RLY=0. */
  get isGranting(): boolean {
    return this.#grantEnd.isRunning;
  }

  grant(seconds: number, grantee?: Presence): void {
    const nowMs = this.#timers.now();
    const endMs = Math.max(nowMs + 1000 * seconds, this.#assuredUntilMs);
    this.unlock(endMs);
    this.#grantEnd.startAt(endMs);
    this.#grantee = grantee;
    this.grantedAtMs = nowMs;
  }

  /** For someone who is leaving: no reply can shorten it, and it leaves a longer grant to run. */
  assure(seconds: number): void {
    const grantEnd = this.#grantEnd;
    this.grantedAtMs = this.#timers.now();
    this.#assuredUntilMs = this.grantedAtMs + 1000 * seconds;
    if (!(this.isUnlocked && grantEnd.isRunning && grantEnd.dueMs >= this.#assuredUntilMs))
      this.grant(seconds);
  }

  /** A wallet holds several cards, and answers can overtake each other. So a card can end only an earlier card's grant. */
  deny(refused?: Presence): void {
    const grantee = this.#grantee;
    const isAnothers =
      refused && grantee && grantee.uid !== refused.uid && (grantee.leftMs ?? Infinity) >= refused.arrivedMs;
    if (isAnothers) return;
    if (this.#assuredUntilMs <= this.#timers.now()) return this.endGrant();
    this.#grantEnd.startAt(this.#assuredUntilMs);
    this.drive();
  }

  /** Keeps the door unlocked, whatever becomes of any grant. */
  hold(isHeld: boolean): void {
    if (isHeld === this.#isHeld) return;
    this.#isHeld = isHeld;
    if (isHeld) this.unlock();
    else if (this.#grantEnd.isRunning) this.drive();
    else this.lock();
  }

  endGrant(): void {
    if (!this.#isHeld) this.lock();
    this.#grantEnd.cancel();
    this.#grantee = undefined;
    this.#assuredUntilMs = 0;
  }

  wasUnlockedWithin(ms: number): boolean {
    return this.isUnlocked || this.#timers.now() - this.#lockedAtMs <= ms;
  }

  // With RLY=0 the coil still rests as DEFRLY says: dropping it could be what opens the door.
  drive(grantEndMs = this.#grantEnd.dueMs): void {
    this.isUnlocked &&= this.#settings.RLY === 1;
    const leftMs = this.isUnlocked && !this.#isHeld ? grantEndMs - this.#timers.now() : 0;
    // The host may have ended the grant already, ahead of script's own timer.
    const opens = this.isUnlocked && (this.#isHeld || leftMs > 0);
    this.#coil.energise(opens === (this.#settings.DEFRLY === 1), opens ? leftMs : 0);
  }

  private unlock(grantEndMs?: number): void {
    this.isUnlocked = true;
    this.drive(grantEndMs);
    this.#indicators.showGrant(true);
    if (!this.isUnlocked) this.#hints.give("a grant did not switch the relay, because RLY is 0; send RLY=1");
  }

  private lock(): void {
    const wasUnlocked = this.isUnlocked;
    this.isUnlocked = false;
    this.drive();
    if (wasUnlocked) this.#lockedAtMs = this.#timers.now();
    this.#indicators.showGrant(false);
  }
}
