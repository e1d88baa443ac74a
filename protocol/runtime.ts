// What every layer may ask of its surroundings: time, and somewhere to explain itself.

/** One-shot. Starting a running timer moves it. It never fires from inside one of its own methods. */
export interface Timer {
  readonly isRunning: boolean;
  readonly dueMs: number;
  start(delayMs: number): void;
  startAt(dueMs: number): void;
  cancel(): void;
}

export interface Timers {
  /** Milliseconds since start-up. Never wraps, and setting the date does not move it. */
  now(): number;
  create(onDue: () => void): Timer;
  /** Waits at least this long. Zero lets whatever is due run first. */
  sleep(ms: number): Promise<void>;
}

/** Takes one line of diagnostics, which must never hold a key. */
export type Log = (text: string) => void;
