// Runs many boards on one thread against real servers, so that a slow PC delays the site and does not fail it.
import { setImmediate, setTimeout } from "node:timers/promises";
import type { SiteReader } from "./site-reader";

// However long the PC took over a turn, a waiting reader is charged no more than this for it.
const LONGEST_STEP_MS = 10;
// Sockets are looked at after this much work on readers that are not waiting.
const WORK_PER_TURN_MS = 2;
// A board's idle time is cheap only in long stretches, so it runs ahead of the site.
const LOOK_AHEAD_MS = 2000;
const LONGEST_IDLE_STRETCH_MS = 60_000;

export class SiteClock {
  nowMs = 0;
  /** The reader whose board is running, for the message if it fails. */
  running: SiteReader | undefined;
  readonly #readers: readonly SiteReader[];
  readonly #skipsIdleTime: boolean;

  /** Unless `skipsIdleTime`, the site never gets ahead of the wall clock. */
  constructor(readers: readonly SiteReader[], skipsIdleTime: boolean) {
    this.#readers = readers;
    this.#skipsIdleTime = skipsIdleTime;
  }

  /** Stops sooner if every reader has finished, or `isAbandoned`. */
  async runTo(endMs: number, isAbandoned: () => boolean): Promise<void> {
    let lastTurnAt = performance.now();
    const startedAt = lastTurnAt - this.nowMs;
    while (this.nowMs < endMs && !isAbandoned()) {
      const byState: Record<SiteReader["state"], SiteReader[]> = {
        free: [],
        held: [],
        awaiting: [],
        finished: [],
      };
      for (const reader of this.#readers) byState[reader.state].push(reader);
      const { free, held, awaiting, finished } = byState;
      if (finished.length === this.#readers.length) {
        this.nowMs = Math.max(this.nowMs, ...finished.map(({ nowMs }) => nowMs));
        return;
      }

      const turnAt = performance.now();
      const idleLimitMs = this.#skipsIdleTime ? Infinity : turnAt - startedAt;
      const stepLimitMs = this.nowMs + Math.min(turnAt - lastTurnAt, LONGEST_STEP_MS);
      lastTurnAt = turnAt;
      const limitMs = awaiting.length > 0 ? stepLimitMs : Math.min(idleLimitMs, earliest(held));
      this.nowMs = Math.max(this.nowMs, Math.min(limitMs, endMs, earliest(free)));

      for (const reader of held) if (reader.nowMs <= this.nowMs) reader.release();
      for (const reader of awaiting) this.#run(reader, this.nowMs);
      const hasMoreWork = this.#runAhead(free);
      const canSkip = awaiting.length === 0 && this.nowMs < idleLimitMs;
      await (hasMoreWork || canSkip ? setImmediate() : setTimeout(1));
    }
  }

  /** Those furthest behind go first, since the site cannot pass them. Returns whether there were any to run. */
  #runAhead(free: SiteReader[]): boolean {
    const endAt = performance.now() + WORK_PER_TURN_MS;
    const behind = free.filter(({ nowMs }) => nowMs < this.nowMs + LOOK_AHEAD_MS);
    const stretchMs = this.#skipsIdleTime ? LONGEST_IDLE_STRETCH_MS : LOOK_AHEAD_MS;
    for (const reader of behind.sort((first, second) => first.nowMs - second.nowMs)) {
      this.#run(reader, reader.nowMs + stretchMs);
      if (performance.now() >= endAt) break;
    }
    return behind.length > 0;
  }

  #run(reader: SiteReader, toMs: number): void {
    this.running = reader;
    reader.runTo(toMs);
    this.running = undefined;
  }
}

function earliest(readers: SiteReader[]): number {
  return readers.reduce((least, { nowMs }) => Math.min(least, nowMs), Infinity);
}
