import { commandGroup, define, type ValuesOf } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { decimal, hex } from "../commands/syntax";
import { Expiry } from "../list-entry";
import type { ReaderEvents } from "../reader/events";
import type { Tap } from "../reader/tap";
import type { Decision } from "../reader/tap-log";
import type { StandIn, Taps } from "../reader/taps";
import type { WallClock } from "../reader/wall-clock";
import type { Log } from "../runtime";
import { hexOf, messageOf, utf8Of } from "../text";
import type { AllowList, ListFlash } from "./stores";

const DIGEST_DIGITS = 32;

export const LIST_COMMANDS = commandGroup("The allow-list", {
  OFGRNT: define({
    syntax: decimal(0, 99),
    factory: 0,
    summary: "Seconds for which a listed card opens the door while the server cannot decide; 0 is off",
  }),
  OFDENY: define({
    syntax: hex(6),
    factory: "A00264",
    summary: "The pattern that takes OFUI's place for a card that the allow-list does not let in",
  }),
});

interface Options {
  readonly settings: Settings;
  readonly events: ReaderEvents;
  readonly taps: Taps;
  readonly clock: WallClock;
  readonly listFlash: ListFlash;
  readonly log: Log;
  hmacSha256(key: Uint8Array, bytes: Uint8Array): Uint8Array;
}

/** The cards that may enter when the server cannot say. */
export class ListKeeper implements StandIn {
  readonly #options: Options;
  readonly #settings: ValuesOf<typeof LIST_COMMANDS>;
  #signingKey = "";
  #stored: AllowList | undefined;

  constructor(options: Options) {
    const { settings, events, taps } = options;
    this.#options = options;
    this.#settings = settings.of(LIST_COMMANDS);
    taps.standIn = this;
    events.forgetting.listen(this.discard, this);
    events.wiping.listen(this.wipe, this);
  }

  get grantSeconds(): number {
    return this.#settings.OFGRNT;
  }

  get refusalPattern(): string {
    return this.#settings.OFDENY;
  }

  /** Opened only when it is needed, since that takes time which start-up should not pay. */
  get stored(): AllowList {
    return (this.#stored ??= this.#options.listFlash.openList(this.#signingKey));
  }

  /** A list counts only under the key that it was written under. */
  useKey(signingKey: string): void {
    this.#signingKey = signingKey;
    this.#stored = undefined;
  }

  decide({ uid, data, atMs }: Tap): Decision {
    const { clock, hmacSha256 } = this.#options;
    const entry = this.stored.find(
      uid,
      () => data && hexOf(hmacSha256(utf8Of(uid), utf8Of(data))).slice(0, DIGEST_DIGITS),
    );
    if (!entry) return "unlisted";
    if (!entry.hasItsData) return "baddata";
    if (entry.expiresS === Expiry.never) return "granted";
    const nowMs = clock.expiryMsAt(atMs);
    if (nowMs === undefined) return "noclock";
    return nowMs < 1000 * entry.expiresS ? "granted" : "expired";
  }

  private discard(): void {
    this.tryTo("discard", () => this.stored.discard());
  }

  private wipe(): void {
    this.tryTo("erase", () => this.#options.listFlash.wipeList());
  }

  private tryTo(verb: string, action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#options.log(`cannot ${verb} the allow-list: ${messageOf(error)}`);
    }
  }
}
