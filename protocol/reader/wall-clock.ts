import { Channel } from "../channel";
import { commandGroup, define } from "../commands/definition";
import { DATE_TIME, decimal, epochMsOf } from "../commands/syntax";
import type { Timers } from "../runtime";
import type { ClockChip } from "./devices";

const UNSET_EPOCH_MS = Date.UTC(2000, 0, 1);
// The chip is ten times steadier than the processor's crystal.
const FOLLOW_CHIP_EVERY_MS = 3_600_000;
// The chip tells whole seconds, so a smaller difference says nothing.
const CHIP_TOLERANCE_MS = 1500;

export const CLOCK_COMMANDS = commandGroup("The clock", {
  CK: define({
    syntax: DATE_TIME,
    summary: "Sets the clock",
    apply: (clock: WallClock, dateTime) => clock.set(epochMsOf(dateTime)),
  }),
  CCAL: define({
    syntax: decimal(-99_999_999, 99_999_999),
    factory: 0,
    isVolatile: true,
    summary: "Adds a second to the clock every so many seconds, or drops one if negative; 0 is off",
    apply: (clock: WallClock, periodSeconds) => clock.calibrate(periodSeconds),
  }),
});

/** The date and time that requests carry. It is derived from the timers, and never moves one. */
export class WallClock {
  isSet = false;
  /** The amount by which all earlier times were wrong, in milliseconds. */
  readonly firstSet = new Channel<number>();
  readonly #timers: Timers;
  readonly #chip: ClockChip | undefined;
  #offsetMs = UNSET_EPOCH_MS;
  #calibrationSeconds = 0;
  #calibratedFromMs = 0;

  constructor(timers: Timers, chip: ClockChip | undefined) {
    this.#timers = timers;
    this.#chip = chip;
  }

  /** Takes the time from the clock chip, now and from then on. */
  followChip(): void {
    if (!this.#chip) return;
    this.#timers.create(this.followChip, this).start(FOLLOW_CHIP_EVERY_MS);
    // A server that calibrates the clock has taken charge of it.
    const chipMs = this.#calibrationSeconds === 0 ? this.#chip.read() : undefined;
    if (chipMs === undefined) return;
    if (!this.isSet || Math.abs(chipMs - this.epochMsAt(this.#timers.now())) > CHIP_TOLERANCE_MS)
      this.moveTo(chipMs);
  }

  /** Works for the past too, so a tap that waited for the clock to be set still gets its true time. */
  epochMsAt(timerMs: number): number {
    const period = this.#calibrationSeconds;
    const correctionSeconds =
      period === 0 ? 0 : Math.trunc((timerMs - this.#calibratedFromMs) / 1000 / period);
    return this.#offsetMs + timerMs + 1000 * correctionSeconds;
  }

  set(epochMs: number): void {
    this.moveTo(epochMs);
    this.#chip?.write(epochMs);
  }

  calibrate(periodSeconds: number): void {
    const nowMs = this.#timers.now();
    this.#offsetMs = this.epochMsAt(nowMs) - nowMs;
    this.#calibratedFromMs = nowMs;
    this.#calibrationSeconds = periodSeconds;
  }

  private moveTo(epochMs: number): void {
    const nowMs = this.#timers.now();
    if (!this.isSet) this.firstSet.tell(epochMs - this.epochMsAt(nowMs));
    this.#calibratedFromMs = nowMs;
    this.#offsetMs = epochMs - nowMs;
    this.isSet = true;
  }
}
