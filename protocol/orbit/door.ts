import type { Timer, Timers } from "../runtime";
import type { SettingValues } from "./commands";
import type { Coil, Devices, Indicators } from "./devices";

/** The only code that moves the relay. */
export class Door {
  readonly #coil: Coil;
  readonly #indicators: Indicators;
  readonly #settings: SettingValues;
  readonly #timers: Timers;
  readonly #grantEnd: Timer;
  #isOpen = false;
  #lockedAtMs = -Infinity;

  constructor({ coil, indicators, timers }: Devices, settings: SettingValues) {
    this.#coil = coil;
    this.#indicators = indicators;
    this.#settings = settings;
    this.#timers = timers;
    this.#grantEnd = timers.createUrgent(this.relock, this);
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  grant(seconds: number): void {
    if (seconds === 0) return this.relock();
    this.#grantEnd.start(1000 * seconds);
    this.#isOpen = true;
    this.applySettings();
    this.#indicators.showGrant(true);
  }

  /** Leaves a longer grant to run. */
  grantAtLeast(seconds: number): void {
    if (!this.#isOpen || this.#grantEnd.dueMs < this.#timers.now() + 1000 * seconds) this.grant(seconds);
  }

  wasOpenWithin(ms: number): boolean {
    return this.#isOpen || this.#timers.now() - this.#lockedAtMs <= ms;
  }

  relock(): void {
    const wasOpen = this.#isOpen;
    this.#isOpen = false;
    this.applySettings();
    if (wasOpen) this.#lockedAtMs = this.#timers.now();
    this.#grantEnd.cancel();
    this.#indicators.showGrant(false);
  }

  // With RLY=0 the coil still rests as DEFRLY says: dropping it could be what opens the door.
  applySettings(): void {
    this.#isOpen &&= this.#settings.RLY === 1;
    this.#coil.energise(this.#isOpen === (this.#settings.DEFRLY === 1));
  }
}
