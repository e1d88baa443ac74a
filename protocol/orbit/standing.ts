import { Channel } from "../channel";
import type { ValuesOf } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { Signal, type Signals } from "../reader/signals";
import type { Log } from "../runtime";
import type { Failure, Request } from "./requests";
import { REQUEST_COMMANDS } from "./server-commands";

/** How the server has been doing. */
export class Standing {
  /** The last HRTR requests have all failed. */
  isLost = false;
  /** The last request could not even connect. */
  isUnreachable = false;
  /** How many requests have got through since the start. */
  successes = 0;
  /** Since the last heartbeat that got through, which is what RE reports. */
  unreportedFailures = 0;
  /** Of the last reply. */
  lastStatus: number | undefined;
  /** A request has got through after one that failed. */
  readonly back = new Channel();
  readonly #settings: ValuesOf<typeof REQUEST_COMMANDS>;
  readonly #signals: Signals;
  readonly #log: Log;
  #state = "not asked yet";
  #failuresInARow = 0;

  constructor({ settings, signals, log }: { settings: Settings; signals: Signals; log: Log }) {
    this.#settings = settings.of(REQUEST_COMMANDS);
    this.#signals = signals;
    this.#log = log;
  }

  get status(): string {
    return this.lastStatus === undefined ? this.#state : `${this.#state}, last status ${this.lastStatus}`;
  }

  noteSuccess(state: "answering" | "in UDP mode"): void {
    this.#state = state;
    this.successes++;
    if (this.#failuresInARow === 0) return;
    if (this.isLost) this.#log("the server is back");
    this.#failuresInARow = 0;
    this.isLost = this.isUnreachable = false;
    this.back.tell();
  }

  noteFailure(cmd: Request["cmd"], { problem, mayHaveArrived }: Failure): void {
    this.unreportedFailures++;
    this.#state = `failing: ${problem}`;
    this.isUnreachable = !mayHaveArrived;
    if (mayHaveArrived && !this.speaksForServer(cmd)) return;
    if (++this.#failuresInARow < this.#settings.HRTR || this.isLost) return;
    this.isLost = true;
    this.#log("the server is lost");
    this.#signals.show(Signal.serverLost);
  }

  // A server with a bug in one of its rarer requests may be deciding taps perfectly well.
  private speaksForServer(cmd: Request["cmd"]): boolean {
    return cmd === "CO" || cmd === "HB" || cmd === "PG" || (cmd === "PU" && this.successes === 0);
  }
}
