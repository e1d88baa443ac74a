import { messageOf } from "../text";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import type { Server } from "./server";
import { patternOf } from "./signals";
import type { TapRecord } from "./tap-log";

const LIVE_TAP_CHECK_MS = 10;

interface Options {
  devices: Pick<Devices, "tapLog" | "indicators" | "timers" | "log">;
  settings: SettingValues;
  server: Server;
  hasLiveTaps(): boolean;
  onChange(): void;
}

/** Keeps the taps that the server did not get, and sends them when it asks. */
export class Offline {
  /** Taps go straight to the log, and only a ping's reply ends that. */
  isOffline = false;
  isReplaying = false;
  readonly #options: Options;
  #wantsReplay = false;
  /** RBM=1 came while a CB was under way, and must not be lost if that one fails. */
  #isAskedAgain = false;
  #isWary = false;

  constructor(options: Options) {
    this.#options = options;
  }

  get status(): string {
    return this.isOffline ? "offline" : this.isReplaying ? "replaying" : "online";
  }

  /** Resolves to true once the tap is on the card, and has been acknowledged to the person at the door. */
  keep(record: TapRecord): Promise<boolean> {
    // Not async: a suspended function takes a kilobyte of heap, and this one waits when the queues are fullest.
    return this.#options.devices.tapLog.append(record).then(
      () => {
        this.acknowledge(record);
        return true;
      },
      (error: unknown) => {
        this.#options.devices.log(`cannot log card ${record.uid}: ${messageOf(error)}`);
        return false;
      },
    );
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
    const { OFLE, UDP } = this.#options.settings;
    return OFLE === 1 && UDP === 0;
  }

  private acknowledge({ decision }: TapRecord): void {
    const { devices, settings, server } = this.#options;
    devices.indicators.play(patternOf(decision && decision !== "granted" ? settings.OFDENY : settings.OFUI));
    // A granted tap may not have been tried, and so does not show that the server is still lost.
    if (server.isLost && decision !== "granted" && this.mayGoOffline) this.setOffline(true);
  }

  private setOffline(isOffline: boolean): void {
    if (isOffline === this.isOffline) return;
    this.isOffline = isOffline;
    const { devices, settings } = this.#options;
    const until = settings.PROBE > 0 ? "the server answers" : "a ping's reply has RBM=1";
    devices.log(isOffline ? `offline until ${until}` : "online again");
    this.#options.onChange();
  }

  private async replayAll(): Promise<void> {
    const { devices, server, hasLiveTaps } = this.#options;
    const { tapLog, timers, log } = devices;
    let [delivered, setAside] = [0, 0];
    let problem: string | undefined;
    this.isReplaying = true;
    this.#isAskedAgain = false;
    try {
      for (let record = await tapLog.oldest(); record; record = await tapLog.oldest()) {
        while (hasLiveTaps()) await timers.sleep(LIVE_TAP_CHECK_MS);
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
