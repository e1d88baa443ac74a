// The firmware's own signals, in the terms of the UI command. SIL=1 silences them.
export const Signal = Object.freeze({
  /** Every LED and the beeper, once. */
  powerUp: Object.freeze({ bitmap: 0x55, cycles: 1, intervalMs: 50 }),
  /** Every LED and the beeper, five times. */
  factoryReset: Object.freeze({ bitmap: 0xaa, cycles: 5, intervalMs: 100 }),
  /** Red and the beeper, three times, slowly. */
  serverLost: Object.freeze({ bitmap: 0xa0, cycles: 3, intervalMs: 250 }),
  /** Steady red under six quick beeps. */
  tapFailed: Object.freeze({ bitmap: 0x90, cycles: 6, intervalMs: 60 }),
});
