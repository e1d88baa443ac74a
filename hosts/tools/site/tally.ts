import { createHistogram, type RecordableHistogram } from "node:perf_hooks";

const MOST_KINDS = 50;

export interface Spread {
  readonly count: number;
  readonly median: number;
  readonly p95: number;
  readonly p99: number;
  readonly max: number;
}

/** Durations in milliseconds, to three figures, in fixed memory. */
export class Durations {
  readonly #microseconds: RecordableHistogram = createHistogram();

  add(ms: number): void {
    this.#microseconds.record(Math.max(1, Math.round(1000 * ms)));
  }

  /** Null if there were none. */
  get spread(): Spread | null {
    const histogram = this.#microseconds;
    const at = (percent: number): number => Math.round(histogram.percentile(percent) / 100) / 10;
    const { count } = histogram;
    return count === 0 ? null : { count, median: at(50), p95: at(95), p99: at(99), max: at(100) };
  }
}

export class Counts {
  readonly #counts = new Map<string, number>();

  add(kind: string): void {
    const key = this.#counts.has(kind) || this.#counts.size < MOST_KINDS ? kind : "other";
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
  }

  get total(): number {
    return [...this.#counts.values()].reduce((sum, count) => sum + count, 0);
  }

  /** The commonest first. */
  get byKind(): Record<string, number> {
    return Object.fromEntries([...this.#counts].sort(([, first], [, second]) => second - first));
  }
}

/** What all the readers of a site have seen. */
export class Tally {
  readonly taps = { presented: 0, answered: 0, replayed: 0, failed: 0 };
  readonly requests = new Counts();
  readonly statuses = new Counts();
  readonly failures = new Counts();
  /** Why a packet got no further than this PC. */
  readonly problems = new Counts();
  readonly cardToReply = new Durations();
  readonly cardToRelay = new Durations();
  readonly serverAnswer = new Durations();
}
