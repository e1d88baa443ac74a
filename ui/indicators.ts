import type { Indicators, Pattern } from "../protocol/reader/devices";
import type { Timer, Timers } from "../protocol/runtime";

const Bit = Object.freeze({ red: 1, amber: 2, green: 4, beeper: 8 });
const ALL_LEDS = 7;
// A pattern's bitmap has two bits for each, in this order: on, then flashing.
const PATTERN_ORDER = Object.freeze([Bit.green, Bit.amber, Bit.red, Bit.beeper]);

export interface Outputs {
  show(mask: number): void;
}

interface Playing {
  readonly solid: number;
  readonly flashing: number;
  readonly intervalMs: number;
  /** An even count is the lit half of a cycle. */
  halvesLeft: number;
  nextHalfMs: number;
}

/** Lays patterns, timed LEDs, beeps and the grant's amber over the resting state, so that none cuts another off. */
export class LayeredIndicators implements Indicators {
  readonly #outputs: Outputs;
  readonly #timers: Timers;
  /** For each LED and the beeper, by its bit's number. */
  readonly #pulseEndsMs = [0, 0, 0, 0];
  readonly #nextPulseEnd: Timer;
  readonly #nextHalf: Timer;
  #resting = 0;
  #override: number | undefined;
  #pulsing = 0;
  #granted = 0;
  #playing: Playing | undefined;

  constructor(outputs: Outputs, timers: Timers) {
    this.#outputs = outputs;
    this.#timers = timers;
    this.#nextPulseEnd = timers.create(this.endPulses, this);
    this.#nextHalf = timers.create(this.advancePattern, this);
  }

  setResting(ledMask: number): void {
    this.#resting = ledMask & ALL_LEDS;
    this.show();
  }

  overrideAmber(on: boolean): void {
    const resting = this.#override ?? this.#resting;
    this.#override = on ? resting | Bit.amber : resting & ~Bit.amber;
    this.show();
  }

  endOverride(): void {
    this.#override = undefined;
    this.show();
  }

  lightLed(led: 1 | 2 | 3, ms: number): void {
    this.pulse(led - 1, ms);
  }

  beep(ms: number): void {
    this.pulse(3, ms);
  }

  showGrant(on: boolean): void {
    this.#granted = on ? Bit.amber : 0;
    this.show();
  }

  play({ bitmap, cycles, intervalMs }: Pattern): void {
    if (cycles === 0 || intervalMs === 0) return;
    let solid = 0;
    let flashing = 0;
    PATTERN_ORDER.forEach((bit, index) => {
      const pair = (bitmap >> (2 * index)) & 3;
      if (pair === 1) solid |= bit;
      else if (pair > 1) flashing |= bit;
    });
    this.#playing = {
      solid,
      flashing,
      intervalMs,
      halvesLeft: 2 * cycles + 1,
      nextHalfMs: this.#timers.now(),
    };
    this.advancePattern();
  }

  private advancePattern(): void {
    const playing = this.#playing;
    if (playing && --playing.halvesLeft > 0)
      this.#nextHalf.startAt((playing.nextHalfMs += playing.intervalMs));
    else this.#playing = undefined;
    this.show();
  }

  private pulse(index: number, ms: number): void {
    this.#pulsing |= 1 << index;
    this.#pulseEndsMs[index] = this.#timers.now() + ms;
    this.endPulses();
  }

  private endPulses(): void {
    const nowMs = this.#timers.now();
    let nextMs = Infinity;
    for (let index = 0; this.#pulsing >> index; index++) {
      const endMs = this.#pulseEndsMs[index];
      if (endMs <= nowMs) this.#pulsing &= ~(1 << index);
      else if (endMs < nextMs) nextMs = endMs;
    }
    this.show();
    if (nextMs === Infinity) this.#nextPulseEnd.cancel();
    else this.#nextPulseEnd.startAt(nextMs);
  }

  private show(): void {
    const playing = this.#playing;
    const base = playing
      ? playing.solid | (playing.halvesLeft % 2 === 0 ? playing.flashing : 0)
      : (this.#override ?? this.#resting);
    this.#outputs.show(base | this.#pulsing | this.#granted);
  }
}
