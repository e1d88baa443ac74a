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
  create(onDue: (this: void) => void): Timer;
  /** Takes a method and its object, which cost less heap and time than a closure. */
  create<Owner>(onDue: (this: Owner) => unknown, owner: Owner): Timer;
  /** The one timer that must not be late: heavy work waits for it. */
  createUrgent<Owner>(onDue: (this: Owner) => void, owner: Owner): Timer;
  /** How long to put off work that takes `workMs` for the urgent timer's sake; usually zero. */
  delayBefore(workMs?: number): number;
  /** Waits at least this long, and for the urgent timer if that is near. Zero lets whatever is due run first. */
  sleep(ms: number): Promise<void>;
}

/** Takes one line of diagnostics, which must never hold a key. */
export type Log = (text: string) => void;
