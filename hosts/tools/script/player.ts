// Not the global, which Jest's fake timers stop.
import { performance } from "node:perf_hooks";
import { setImmediate, setTimeout } from "node:timers/promises";
import type { VirtualBoard } from "../../sim/board/virtual-board";
import type { Step } from "./language";

// Between stretches of this length Node gets a turn, to write the trace and to notice Ctrl-C.
const FAST_STRETCH_MS = 60_000;
// If the PC itself stalls, the board does not count that against the server.
const LONGEST_REAL_STRETCH_MS = 100;

/** Makes steps events on the board's clock, so that each happens on time even while the firmware is busy. */
export function schedule(board: VirtualBoard, steps: Iterable<Step>, onDone: () => void): void {
  const remaining = steps[Symbol.iterator]();
  let dueUs = board.clock.nowUs;
  const proceed = (): void => {
    for (let next = remaining.next(); !next.done; next = remaining.next()) {
      const step = next.value;
      if (typeof step === "number") return void board.clock.at((dueUs += 1000 * step), proceed);
      step(board);
    }
    onDone();
  };
  proceed();
}

/** Plays steps on a board: as fast as the PC can, or by the wall clock while `isRealTime` says so. */
export class Player {
  readonly #board: VirtualBoard;
  readonly #isRealTime: () => boolean;
  readonly #longestLeadMs: number;

  /** If board time gets further ahead of the wall clock than `longestLeadMs`, it does not wait for that. */
  constructor(board: VirtualBoard, isRealTime: () => boolean, longestLeadMs = Infinity) {
    this.#longestLeadMs = longestLeadMs;
    this.#board = board;
    this.#isRealTime = isRealTime;
  }

  async play(steps: readonly Step[], isAbandoned = (): boolean => false): Promise<void> {
    let isDone = false;
    schedule(this.#board, steps, () => (isDone = true));
    await this.runUntil(() => isDone || isAbandoned());
  }

  async runUntil(isDone: () => boolean): Promise<void> {
    let lagMs = 0;
    while (!isDone()) {
      if (!this.#isRealTime()) {
        lagMs = 0;
        this.#board.run(FAST_STRETCH_MS, () => isDone() || this.#isRealTime());
        await setImmediate();
        continue;
      }
      const [wallMs, boardMs] = [performance.now(), this.#board.nowMs];
      this.#board.run(Math.max(lagMs, 0), isDone);
      await setTimeout(1);
      lagMs += performance.now() - wallMs - (this.#board.nowMs - boardMs);
      lagMs = Math.max(-this.#longestLeadMs, Math.min(lagMs, LONGEST_REAL_STRETCH_MS));
    }
  }
}
