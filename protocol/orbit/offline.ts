import { messageOf } from "../text";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import type { Server } from "./server";
import { patternOf } from "./signals";
import type { Decision } from "../reader/tap-log";

const LIVE_TAP_CHECK_MS = 10;

interface Owner {
  readonly devices: Pick<Devices, "tapLog" | "indicators" | "timers" | "log">;
  readonly settings: { readonly values: SettingValues };
  readonly server: Server;
  readonly outbox: { readonly hasLiveTaps: boolean; setOffline(isOffline: boolean): void };
  applyRestingLeds(): void;
}

/** Knows when taps go straight to the log, and sends the log when the server asks. */
export class Offline {
  /** Taps go straight to the log, and only a ping's reply ends that. */
  isOffline = false;
  isReplaying = false;
  readonly #owner: Owner;
  #wantsReplay = false;
  /** RBM=1 came while a CB was under way, and must not be lost if that one fails. */
  #isAskedAgain = false;
  #isWary = false;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  get status(): string {
    return this.isOffline ? "offline" : this.isReplaying ? "replaying" : "online";
  }

  /** A tap is on the SD card, which the person at the door may now be told. */
  acknowledge(decision: Decision | undefined): void {
    const { devices, settings, server } = this.#owner;
    const { OFDENY, OFUI } = settings.values;
    devices.indicators.play(patternOf(decision && decision !== "granted" ? OFDENY : OFUI));
    // A granted tap may not have been tried, and so does not show that the server is still lost.
    if (server.isLost && decision !== "granted" && this.mayGoOffline) this.setOffline(true);
  }

  applySettings(): void {
    if (!this.mayGoOffline) this.setOffline(false);
  }

  /**
   * Starts the replay, which also brings the reader online, or stops it after the record that is under way.
   * A wary one ends at a record that is refused, and keeps it.
   */
  replay(isWanted: boolean, isWary = false): void {
    this.#isWary = isWary;
    this.#wantsReplay = isWanted;
    if (!isWanted) return;
    this.setOffline(false);
    if (this.isReplaying) this.#isAskedAgain = true;
    else void this.replayAll();
  }

  // In UDP mode there is no reply that could bring the reader back.
  private get mayGoOffline(): boolean {
    const { OFLE, UDP } = this.#owner.settings.values;
    return OFLE === 1 && UDP === 0;
  }

  private setOffline(isOffline: boolean): void {
    if (isOffline === this.isOffline) return;
    this.isOffline = isOffline;
    const { devices, settings, outbox } = this.#owner;
    const until = settings.values.PROBE > 0 ? "the server answers" : "a ping's reply has RBM=1";
    devices.log(isOffline ? `offline until ${until}` : "online again");
    outbox.setOffline(isOffline);
    this.#owner.applyRestingLeds();
  }

  private async replayAll(): Promise<void> {
    const { devices, server, outbox } = this.#owner;
    const { tapLog, timers, log } = devices;
    let [delivered, setAside] = [0, 0];
    let problem: string | undefined;
    this.isReplaying = true;
    this.#isAskedAgain = false;
    try {
      for (let record = await tapLog.oldest(); record; record = await tapLog.oldest()) {
        while (outbox.hasLiveTaps) await timers.sleep(LIVE_TAP_CHECK_MS);
        if (!this.#wantsReplay || this.isOffline) throw new Error("it was stopped");
        this.#isAskedAgain = false;
        const status = await server.sendStored(record);
        if (status >= 300 && this.#isWary) throw new Error(`status ${status}, to the probe as well`);
        await tapLog.retire(status < 300 ? "delivered" : "set aside");
        if (status < 300) delivered++;
        else setAside++;
      }
    } catch (error) {
      problem = messageOf(error);
    }
    this.isReplaying = false;
    if (this.#isAskedAgain && this.#wantsReplay && !this.isOffline) void this.replayAll();
    if (problem === undefined && delivered + setAside === 0) return;
    const counts = `${delivered} delivered, ${setAside} set aside`;
    log(
      problem === undefined
        ? `the replay is done: ${counts}`
        : `the replay ended early: ${problem}; ${counts}`,
    );
  }
}
