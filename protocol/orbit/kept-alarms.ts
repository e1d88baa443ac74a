import type { Settings } from "../commands/settings";
import { decimal } from "../commands/syntax";
import { isAlarm, type ReaderEvents } from "../reader/events";
import type { WallClock } from "../reader/wall-clock";
import type { Timer, Timers } from "../runtime";
import { consistsOf, DIGITS } from "../text";
import type { InputQueue } from "./input-queue";
import type { InputRequest } from "./requests";

/** Stored beside the settings, as `event,seconds,contacts` for each, with spaces between. With TZ, `,utcoff` follows. */
const NAME = "ALARMS";
const ZONE_MINUTES = decimal(-9999, 9999);
const MOST_KEPT = 16;
// An alarm that the server takes at once is never written, which spares the memory.
const SAVE_AFTER_MS = 100;

interface Options {
  readonly settings: Settings;
  readonly events: ReaderEvents;
  readonly inputQueue: InputQueue;
  readonly clock: WallClock;
  readonly timers: Timers;
}

/** Keeps the door alarms that wait for the server through a power cut. It needs no SD card. */
export class KeptAlarms {
  readonly #options: Options;
  readonly #nextSave: Timer;
  #state: "unread" | "keeping" | "forgotten" = "unread";

  constructor(options: Options) {
    const { settings, events, inputQueue, clock, timers } = options;
    this.#options = options;
    this.#nextSave = timers.create(this.save, this);
    settings.synced.listen(this.restore, this);
    inputQueue.changed.listen(this.saveSoon, this);
    clock.firstSet.listen(this.saveSoon, this);
    events.closing.listen(this.save, this);
    events.forgetting.listen(this.forget, this);
  }

  private restore(): void {
    const { settings, inputQueue } = this.#options;
    if (this.#state !== "unread" || !settings.hasBeenRead) return;
    this.#state = "keeping";
    inputQueue.resend((settings.storedText(NAME) ?? "").split(" ", MOST_KEPT).flatMap(alarmIn));
  }

  private forget(): void {
    this.#state = "forgotten";
  }

  private saveSoon(): void {
    if (!this.#nextSave.isRunning) this.#nextSave.start(SAVE_AFTER_MS);
  }

  // The oldest are kept, so that nobody can push a break-in out of the memory with more alarms.
  private save(): void {
    const { settings, inputQueue, clock } = this.#options;
    if (this.#state !== "keeping") return;
    const alarms = inputQueue.alarms.slice(0, MOST_KEPT);
    const texts = alarms.map(({ event, atMs, epochMs, utcoff, contacts }) => {
      const minutes = epochMs === undefined ? clock.zoneMinutesAt(atMs) : utcoff;
      const seconds = Math.floor((epochMs ?? clock.epochMsAt(atMs)) / 1000);
      return [event, seconds, contacts].concat(minutes ?? []).join();
    });
    settings.store(NAME, texts.join(" ") || undefined);
  }
}

function alarmIn(text: string): InputRequest[] {
  const [event, seconds = "", contacts = "", minutes = ""] = text.split(",");
  const isValid = isAlarm(event) && seconds.length <= 10 && consistsOf(seconds, DIGITS);
  if (!isValid || contacts.length !== 1 || !consistsOf(contacts, "0123")) return [];
  const epochMs = 1000 * Number(seconds);
  const utcoff = ZONE_MINUTES.parse(minutes);
  // However long ago it was, nobody is still waiting for the door.
  return [{ cmd: "SW", event, atMs: -Infinity, epochMs, utcoff, contacts: Number(contacts) }];
}
