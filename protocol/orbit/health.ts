import type { Commands } from "../commands/commands";
import { commandGroup, define, type ValuesOf } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { FLAG } from "../commands/syntax";
import type { Chip } from "../reader/devices";
import type { ReaderEvents } from "../reader/events";
import type { Tap } from "../reader/tap";
import type { TapLog } from "../reader/tap-log";
import type { Timer, Timers } from "../runtime";
import type { Composer } from "./composer";

/** Stored beside the settings. */
const LOST_NAME = "#LOST";
// So that a crowd at a dead reader does not wear the memory out.
const SAVE_PAUSE_MS = 60_000;

export const HEALTH_COMMANDS = commandGroup("Requests", {
  HEALTH: define({ syntax: FLAG, factory: 0, summary: "1 adds the reader's health to each heartbeat" }),
});

interface Options {
  readonly commands: Commands;
  readonly settings: Settings;
  readonly events: ReaderEvents;
  readonly composer: Composer;
  readonly tapLog: TapLog;
  readonly cards: Chip;
  readonly network: Chip;
  readonly timers: Timers;
  /** Why the processor last started, in one word. */
  readonly startCause: string;
  /** The last update did not work, and this is the firmware from before it. */
  readonly hasRolledBack: boolean;
}

/** Tells the server, with each heartbeat, what an installer would otherwise have to come and see. */
export class Health {
  readonly #options: Options;
  readonly #settings: ValuesOf<typeof HEALTH_COMMANDS>;
  readonly #savePause: Timer;
  /** The name of the last command that was not obeyed. */
  #refused = "";
  #lostBeforeStart: number | undefined;
  #lostSinceStart = 0;

  constructor(options: Options) {
    const { commands, settings, events, composer, timers } = options;
    this.#options = options;
    this.#settings = settings.of(HEALTH_COMMANDS);
    this.#savePause = timers.create(this.saveLost, this);
    commands.refused.listen(this.noteRefusal, this);
    composer.addFields(this);
    events.tapEnded.listen(this.noteTap, this);
    events.closing.listen(this.saveLost, this);
  }

  get status(): string | undefined {
    if (this.#settings.HEALTH === 0) return undefined;
    return `health: started by ${this.#options.startCause}, ${this.lost} taps lost`;
  }

  fieldsFor(cmd: string): string {
    if (cmd !== "HB" || this.#settings.HEALTH === 0) return "";
    const { tapLog, cards, network, timers, startCause, hasRolledBack } = this.#options;
    return (
      `up=${Math.floor(timers.now() / 1000)}&start=${startCause}&backlog=${tapLog.backlog}&` +
      `nfc=${cards.recoveries}&eth=${network.recoveries}&refused=${this.#refused}&` +
      `lost=${this.lost}&rollback=${Number(hasRolledBack)}&`
    );
  }

  private get lost(): number {
    const { settings } = this.#options;
    if (settings.hasBeenRead) this.#lostBeforeStart ??= Number(settings.storedText(LOST_NAME)) || 0;
    return (this.#lostBeforeStart ?? 0) + this.#lostSinceStart;
  }

  private noteRefusal(name: string): void {
    this.#refused = name;
  }

  private noteTap({ state }: Tap): void {
    if (state !== "failed" || this.#settings.HEALTH === 0) return;
    this.#lostSinceStart++;
    if (!this.#savePause.isRunning) this.saveLost();
  }

  // Taps are lost while the server is away, so a restart or a cut may well come before it can be told.
  private saveLost(): void {
    const { settings } = this.#options;
    const text = String(this.lost);
    if (this.#lostSinceStart === 0 || text === settings.storedText(LOST_NAME)) return;
    if (settings.hasBeenRead) settings.store(LOST_NAME, text);
    this.#savePause.start(SAVE_PAUSE_MS);
  }
}
