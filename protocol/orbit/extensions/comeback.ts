import { shortenedAtRandom } from "../../random";
import type { Timer } from "../../runtime";
import type { Parts } from "./parts";

/** Brings the reader online and replays its log without waiting for a ping. */
export class Comeback {
  readonly #parts: Parts;
  readonly #nextProbe: Timer;
  #seconds = 0;
  #isProbing = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#nextProbe = parts.devices.timers.create(this.probeIfNeeded, this);
  }

  applySettings(): void {
    const { settings, devices } = this.#parts;
    if (settings.values.PROBE === this.#seconds) return;
    this.#seconds = settings.values.PROBE;
    // Readers that lost their server together should not all come back to it together.
    if (this.#seconds > 0) this.#nextProbe.start(shortenedAtRandom(1000 * this.#seconds, 1 / 2, devices));
    else this.#nextProbe.cancel();
  }

  /** Sends a heartbeat. An answer ends the server's counting as lost, and with `replays` starts the replay too. */
  probe(replays = true): void {
    const { outbox, offline, settings } = this.#parts;
    if (settings.values.UDP === 1) return;
    // PU goes first, and may be backing off for longer than the interval.
    if (this.#isProbing) return outbox.housekeeping.hurry();
    this.#isProbing = true;
    outbox.housekeeping.addChore({
      cmd: "HB",
      onDone: (status) => {
        this.#isProbing = false;
        // Whatever refuses the heartbeat may be a stand-in that would refuse the whole log.
        if (status !== undefined && replays) offline.replay(true, status >= 300);
      },
    });
  }

  private probeIfNeeded(): void {
    const { offline, server, devices } = this.#parts;
    this.#nextProbe.start(1000 * this.#seconds);
    if (offline.isOffline || server.isLost || (devices.tapLog.backlog > 0 && !offline.isReplaying))
      this.probe();
  }
}
