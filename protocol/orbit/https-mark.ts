import type { Command } from "../commands/definition";
import type { Settings } from "../commands/settings";
import type { ReaderEvents } from "../reader/events";
import type { Log } from "../runtime";
import { messageOf } from "../text";
import { NETWORK_COMMANDS } from "./server-commands";

export interface HttpsFlag {
  readonly isHttpsMarked: boolean;
  /** Throws the cause if it fails. */
  markHttps(isOn: boolean): void;
}

interface Options {
  readonly settings: Settings;
  readonly events: ReaderEvents;
  readonly listFlash: HttpsFlag;
  readonly log: Log;
}

const isSecure = (url: string | undefined): boolean => url?.startsWith("https:") === true;

/** Notes in the processor's flash that HTTPS is on, so that a failed EEPROM cannot bring plain text back. */
export class HttpsMark {
  /** HTTPS is on, but the settings have lost its URL or cannot be read. No request may leave. */
  isUrlMissing = false;
  readonly #settings: Settings;
  readonly #flash: HttpsFlag;
  readonly #log: Log;

  constructor({ settings, events, listFlash, log }: Options) {
    this.#settings = settings;
    this.#flash = listFlash;
    this.#log = log;
    settings.changed.listen(this.noteChange, this);
    settings.synced.listen(this.noteStored, this);
    events.forgetting.listen(this.clear, this);
  }

  private get url(): string {
    return this.#settings.of(NETWORK_COMMANDS).URL;
  }

  // The mark goes before the URL does, and comes after it, so that no power cut leaves a mark with no URL.
  private noteChange({ name }: Command): void {
    if (name !== "URL") return;
    if (isSecure(this.url)) this.noteStored();
    // One that comes from storage is nobody's wish: it may be an older record's, if the newest has decayed.
    else if (this.url !== this.#settings.storedText("URL")) this.clear();
  }

  private noteStored(): void {
    const settings = this.#settings;
    if (isSecure(this.url) && isSecure(settings.storedText("URL")) && !settings.isBeingCleared)
      this.mark(true);
    this.isUrlMissing = !isSecure(this.url) && this.#flash.isHttpsMarked;
  }

  private clear(): void {
    this.mark(false);
    this.isUrlMissing = false;
  }

  private mark(isOn: boolean): void {
    try {
      this.#flash.markHttps(isOn);
    } catch (error) {
      this.#log(`cannot note whether HTTPS is on: ${messageOf(error)}`);
    }
  }
}
