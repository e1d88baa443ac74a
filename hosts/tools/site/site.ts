import { availableParallelism, loadavg } from "node:os";
import { setImmediate } from "node:timers/promises";
import { identityOf } from "./identity";
import type { Load } from "./load";
import { SiteClock } from "./site-clock";
import { type LogCounts, type ReaderOptions, SiteReader } from "./site-reader";
import type { Progress, Summary } from "./summary";
import { Tally } from "./tally";

export interface SiteOptions extends ReaderOptions {
  readers: number;
  load: Load;
  /** The readers power up evenly over this time. */
  staggerMs: number;
  /** Whether time in which no reader waits for a real server passes as fast as the PC can. */
  skipsIdleTime: boolean;
  /** In order: things to do outside, such as stopping the server, for which the site stands still. */
  cues?: readonly { atMs: number; act(): Promise<unknown> }[];
}

/** Many virtual readers, each on a LAN of its own, before the same real servers. */
export class Site {
  readonly #options: SiteOptions;
  readonly #tally = new Tally();
  readonly #readers: SiteReader[] = [];
  readonly #clock: SiteClock;
  #isInterrupted = false;

  constructor(options: SiteOptions) {
    this.#options = options;
    this.#clock = new SiteClock(this.#readers, options.skipsIdleTime);
  }

  get progress(): Progress {
    const { taps, requests, failures } = this.#tally;
    return {
      ...{ readers: this.#readers.length, boardMs: this.#clock.nowMs },
      ...{
        answered: taps.answered,
        replayed: taps.replayed,
        requests: requests.total,
        failures: failures.total,
      },
    };
  }

  /** Ends the run early, with its summary so far. */
  interrupt(): void {
    this.#isInterrupted = true;
  }

  async run(): Promise<Summary> {
    try {
      await this.#openReaders();
      const before = await this.#countLoggedTaps();
      const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
      for (const cue of [...(this.#options.cues ?? []), undefined]) {
        await this.#clock.runTo(cue?.atMs ?? Infinity, () => this.#isInterrupted);
        await cue?.act();
      }
      const { user, system } = process.cpuUsage(cpuBefore);
      return this.#summary({
        ...{ before, wallMs: performance.now() - startedAt, cpuMs: (user + system) / 1000 },
        after: await this.#countLoggedTaps(),
      });
    } catch (error) {
      const { running } = this.#clock;
      if (running && error instanceof Error)
        error.message = `reader ${running.identity.number}: ${error.message}`;
      throw error;
    } finally {
      for (const reader of this.#readers) reader.close();
    }
  }

  async #openReaders(): Promise<void> {
    const { readers: count, mac, load, staggerMs } = this.#options;
    const identities = Array.from({ length: count }, (_, index) => identityOf(index + 1, mac));
    for (const identity of identities) {
      if (this.#isInterrupted) return;
      const reader = await SiteReader.open(identity, this.#options, this.#tally);
      this.#readers.push(reader);
      reader.start(load(identity.number), (staggerMs * (identity.number - 1)) / count);
      await setImmediate();
    }
  }

  async #countLoggedTaps(): Promise<LogCounts> {
    const total = { waiting: 0, setAside: 0 };
    for (const reader of this.#readers) {
      const { waiting, setAside } = await reader.countLoggedTaps();
      total.waiting += waiting;
      total.setAside += setAside;
    }
    return total;
  }

  #summary(measured: { before: LogCounts; after: LogCounts; wallMs: number; cpuMs: number }): Summary {
    const { before, after, wallMs, cpuMs } = measured;
    const [inLogAtStart, inLog] = [before.waiting, after.waiting];
    const setAside = Math.max(after.setAside - before.setAside, 0);
    const { taps, requests, statuses, failures, problems, cardToReply, cardToRelay, serverAnswer } =
      this.#tally;
    const accounted = taps.answered + taps.replayed + setAside + taps.failed + inLog;
    const seconds = (ms: number): number => Math.round(ms / 100) / 10;
    return {
      readers: this.#readers.length,
      interrupted: this.#isInterrupted,
      boardSeconds: seconds(this.#clock.nowMs),
      wallSeconds: seconds(wallMs),
      taps: {
        ...taps,
        setAside,
        inLogAtStart,
        inLog,
        unreported: Math.max(0, taps.presented + inLogAtStart - accounted),
      },
      ...{ requests: requests.byKind, statuses: statuses.byKind },
      ...{ failures: failures.byKind, problems: problems.byKind },
      latencyMs: {
        cardToReply: cardToReply.spread,
        cardToRelay: cardToRelay.spread,
        serverAnswer: serverAnswer.spread,
      },
      pc: {
        cpuSeconds: seconds(cpuMs),
        cores: availableParallelism(),
        loadAverage: Math.round(10 * loadavg()[0]) / 10,
      },
    };
  }
}
