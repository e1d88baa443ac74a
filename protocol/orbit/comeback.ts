import { commandGroup, define } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { decimal } from "../commands/syntax";
import { type RandomSource, shortenedAtRandom } from "../random";
import type { TapLog } from "../reader/tap-log";
import type { Timer, Timers } from "../runtime";
import type { Offline } from "./offline";
import type { Replay } from "./replay";
import { NETWORK_COMMANDS } from "./server-commands";
import type { Standing } from "./standing";

export const COMEBACK_COMMANDS = commandGroup("Offline", {
  PROBE: define({
    syntax: decimal(0, 86_400),
    factory: 0,
    summary: "Seconds between tries to come online and replay the log without a ping; 0 is off",
    apply: (comeback: Comeback, seconds) => comeback.probeEvery(seconds),
  }),
});

interface Options extends RandomSource {
  readonly settings: Settings;
  readonly offline: Offline;
  readonly standing: Standing;
  readonly replay: Replay;
  readonly tapLog: TapLog;
  readonly timers: Timers;
}

/** Brings the reader online and replays its log without waiting for a ping. */
export class Comeback {
  readonly #options: Options;
  readonly #nextProbe: Timer;

  constructor(options: Options) {
    this.#options = options;
    this.#nextProbe = options.timers.create(this.probeIfNeeded, this);
  }

  probeEvery(seconds: number): void {
    this.#options.offline.isProbing = seconds > 0;
    // Readers that lost their server together should not all come back to it together.
    if (seconds > 0) this.#nextProbe.start(shortenedAtRandom(1000 * seconds, 1 / 2, this.#options));
    else this.#nextProbe.cancel();
  }

  private probeIfNeeded(): void {
    const { settings, offline, standing, replay, tapLog } = this.#options;
    this.#nextProbe.start(1000 * settings.of(COMEBACK_COMMANDS).PROBE);
    const isNeeded = offline.isOffline || standing.isLost || (tapLog.backlog > 0 && !replay.isBusy);
    if (isNeeded && settings.of(NETWORK_COMMANDS).UDP === 0) replay.startIfServerAnswers();
  }
}
