import type { Pattern } from "./devices";

// The firmware's own signals, in the terms of the UI command. SIL=1 silences them.
export const Signal = Object.freeze({
  /** Every LED and the beeper, once. */
  powerUp: Object.freeze({ bitmap: 0x55, cycles: 1, intervalMs: 50 }),
  /** Every LED and the beeper, five times. */
  factoryReset: Object.freeze({ bitmap: 0xaa, cycles: 5, intervalMs: 100 }),
  /** Red and the beeper, three times, slowly. */
  serverLost: Object.freeze({ bitmap: 0xa0, cycles: 3, intervalMs: 250 }),
  /** Amber and the beeper, four times. */
  sdCardFailed: Object.freeze({ bitmap: 0x88, cycles: 4, intervalMs: 150 }),
  /** Red and the beeper, ten times: the door is forced or held open. */
  doorAlarm: Object.freeze({ bitmap: 0xa0, cycles: 10, intervalMs: 150 }),
  /** Steady red under six quick beeps. */
  tapFailed: Object.freeze({ bitmap: 0x90, cycles: 6, intervalMs: 60 }),
});

/** From the six hex digits of a UI or OFUI command. */
export function patternOf(digits: string): Pattern {
  const bytes = parseInt(digits, 16);
  return { bitmap: bytes >> 16, cycles: (bytes >> 8) & 0xff, intervalMs: bytes & 0xff };
}
