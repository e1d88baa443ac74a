import type { Timer, Timers } from "../protocol/runtime";
import type { TickSource, Watchdog } from "./board";

// The alarm goes at least this often, and feeds the watchdog. A hang can hold a door open until that bites.
const LONGEST_ALARM_MS = 1500;
const WATCHDOG_MS = 3000;
// The most that one turn of script can take: the worst slice of a reply, and obeying all that a reply can say.
const LONGEST_TURN_MS = 70;

// There are dozens, and some are made for each request: `declare` spares each field a first, empty assignment.
class ScheduledTimer implements Timer {
  declare private readonly scheduler: Scheduler;
  declare readonly onDue: () => unknown;
  declare readonly owner: unknown;
  dueMs = 0;
  isRunning = false;

  constructor(scheduler: Scheduler, onDue: () => unknown, owner: unknown) {
    this.scheduler = scheduler;
    this.onDue = onDue;
    this.owner = owner;
  }

  start(delayMs: number): void {
    this.scheduler.schedule(this, this.scheduler.now() + delayMs);
  }

  startAt(dueMs: number): void {
    this.scheduler.now();
    this.scheduler.schedule(this, dueMs);
  }

  cancel(): void {
    if (this.isRunning) this.scheduler.remove(this);
  }
}

/** Any number of timers, and a clock that never wraps, from the board's one alarm and 32-bit tick count. */
export class Scheduler implements Timers {
  readonly #source: TickSource;
  readonly #watchdog: Watchdog;
  /** Latest first. */
  readonly #running: ScheduledTimer[] = [];
  #urgent: Timer | undefined;
  #ticks: number;
  #nowMs = 0;
  #alarmMs = Infinity;

  constructor(source: TickSource, watchdog: Watchdog) {
    this.#source = source;
    this.#watchdog = watchdog;
    this.#ticks = source.ticks();
    watchdog.start(WATCHDOG_MS);
    this.setAlarm(Infinity);
  }

  now(): number {
    const ticks = this.#source.ticks();
    this.#nowMs += (ticks - this.#ticks) >>> 0;
    this.#ticks = ticks;
    return this.#nowMs;
  }

  create(onDue: () => unknown, owner?: object): Timer {
    return new ScheduledTimer(this, onDue, owner);
  }

  createUrgent(onDue: () => void, owner: object): Timer {
    return (this.#urgent = this.create(onDue, owner));
  }

  delayBefore(workMs = LONGEST_TURN_MS): number {
    if (!this.#urgent?.isRunning) return 0;
    const leftMs = this.#urgent.dueMs - this.now();
    return leftMs > workMs ? 0 : Math.max(leftMs, 0) + 1;
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = this.create(() => {
        const delayMs = this.delayBefore();
        if (delayMs > 0) timer.start(delayMs);
        else resolve();
      });
      // The current tick may be nearly over.
      timer.start(ms === 0 ? 0 : ms + 1);
    });
  }

  schedule(timer: ScheduledTimer, dueMs: number): void {
    if (timer.isRunning) this.remove(timer);
    const running = this.#running;
    let index = running.length;
    while (index > 0 && running[index - 1].dueMs <= dueMs) index--;
    running.splice(index, 0, timer);
    timer.dueMs = dueMs;
    timer.isRunning = true;
    if (dueMs < this.#alarmMs) this.setAlarm(dueMs);
  }

  remove(timer: ScheduledTimer): void {
    this.#running.splice(this.#running.indexOf(timer), 1);
    timer.isRunning = false;
  }

  private setAlarm(dueMs: number): void {
    const delayMs = Math.min(Math.max(dueMs - this.#nowMs, 0), LONGEST_ALARM_MS);
    this.#alarmMs = this.#nowMs + delayMs;
    this.#source.setAlarm(delayMs, this.#onAlarm);
  }

  // One timer an alarm, so that interrupts get their turn between timers.
  readonly #onAlarm = (): void => {
    this.#watchdog.feed();
    const running = this.#running;
    const nowMs = this.now();
    const due = running.length > 0 && running[running.length - 1].dueMs <= nowMs ? running.pop() : undefined;
    this.setAlarm(running.length > 0 ? running[running.length - 1].dueMs : Infinity);
    if (!due) return;
    due.isRunning = false;
    due.onDue.call(due.owner);
  };
}
