import type { Timer } from "../../runtime";
import { messageOf } from "../../text";
import type { PageEnd } from "../definition";
import type { Parts } from "./parts";
import type { AllowList } from "../../access/stores";
import { entryOf } from "./syntax";

const Wait = Object.freeze({
  // An erasure stalls the processor for 45 ms, and is allowed 400.
  longestErasureMs: 420,
  // Long enough for a card's arrival to become a request, which then holds the next erasure back.
  betweenErasuresMs: 50,
  // One entry, with the longest search for its place.
  longestWriteMs: 30,
  liveTapMs: 20,
  // A list that never fits must not wear the flash out.
  firstBackOffMs: 60_000,
  longestBackOffMs: 3_600_000,
  retryMs: 2000,
});
// The largest list comes in fewer even at one card a page.
const MOST_PAGES = 50_000;

interface Owner {
  /** Another one once the signing key has changed. */
  readonly list: AllowList;
  refused: string;
}

interface Page {
  /** As the commands gave them. */
  readonly entries: string[];
  isWhole: boolean;
  end?: PageEnd;
}

/** One list, or one set of changes, on its way from the server. */
interface Fetch {
  /** What the server is told that the reader has. */
  readonly version: number;
  after: number;
  pages: number;
  failures: number;
  /** Whether the whole list is being written. Undefined until the first page has said. */
  isWhole?: boolean;
}

/** Fetches the allow-list a page at a time, and writes it in steps that hold nothing up. */
export class ListSync {
  readonly #parts: Parts;
  readonly #owner: Owner;
  readonly #nextStep: Timer;
  #fetch: Fetch | undefined;
  #page: Page | undefined;
  #isAsking = false;
  #problem: string | undefined;
  #notBeforeMs = 0;
  #backOffMs: number = Wait.firstBackOffMs;

  constructor(parts: Parts, owner: Owner) {
    this.#parts = parts;
    this.#owner = owner;
    this.#nextStep = parts.devices.timers.create(this.step, this);
  }

  get status(): string | undefined {
    return this.#fetch ? `${this.#fetch.pages} pages of the next have come` : this.#problem;
  }

  announce(version: number): void {
    if (version === 0) return this.discard();
    if (this.#fetch) return this.resume(this.#fetch);
    if (version !== this.#owner.list.version && this.#parts.devices.timers.now() >= this.#notBeforeMs)
      this.start(this.#owner.list.version);
  }

  markWhole(): void {
    if (this.#page) this.#page.isWhole = true;
  }

  addEntry(value: string): void {
    this.#page?.entries.push(value);
  }

  endPage(end: PageEnd): void {
    if (this.#page) this.#page.end = end;
  }

  private stop(): void {
    this.#fetch = this.#page = undefined;
    this.#nextStep.cancel();
  }

  private start(version: number): void {
    this.stop();
    this.#fetch = { version, after: 0, pages: 0, failures: 0 };
    this.#nextStep.start(0);
  }

  private resume(fetch: Fetch): void {
    if (this.#isAsking || this.#nextStep.isRunning) return;
    fetch.failures = 0;
    this.#nextStep.start(0);
  }

  private discard(): void {
    this.stop();
    try {
      this.#owner.list.discard();
    } catch (error) {
      this.giveUp(messageOf(error));
    }
  }

  private step(): void {
    const fetch = this.#fetch;
    if (!fetch || this.#isAsking) return;
    if (!this.#page) return this.ask(fetch);
    const { devices, outbox } = this.#parts;
    const isErasing = fetch.isWhole === true && this.#owner.list.owesErasure;
    const delayMs = devices.timers.delayBefore(isErasing ? Wait.longestErasureMs : Wait.longestWriteMs);
    if (delayMs > 0 || outbox.hasLiveTaps) return this.#nextStep.start(delayMs || Wait.liveTapMs);
    try {
      if (isErasing) this.#owner.list.eraseNext();
      else this.write(fetch, this.#page);
      if (this.#fetch) this.#nextStep.start(isErasing ? Wait.betweenErasuresMs : 0);
    } catch (error) {
      if (fetch.isWhole) return this.giveUp(messageOf(error));
      devices.log(`fetching the whole allow-list: ${messageOf(error)}`);
      this.start(0);
    }
  }

  private ask(fetch: Fetch): void {
    const page = (this.#page = { entries: [], isWhole: fetch.version === 0 });
    this.#isAsking = true;
    this.#parts.outbox.housekeeping.addChore({
      cmd: "LS",
      version: fetch.version,
      after: fetch.after,
      onDone: (status) => {
        this.#isAsking = false;
        if (fetch === this.#fetch) this.take(fetch, page, status);
        else this.#nextStep.start(0);
      },
    });
  }

  private take(fetch: Fetch, page: Page, status: number | undefined): void {
    if (status === undefined) {
      // After HRTR tries the fetch rests, with what it has, until the server names its version again.
      this.#page = undefined;
      if (++fetch.failures < this.#parts.settings.values.HRTR) this.#nextStep.start(Wait.retryMs);
    } else if (!page.end) {
      this.giveUp("a page was refused, or has neither LS_NEXT nor LS_END");
    } else if (("after" in page.end && page.end.after <= fetch.after) || ++fetch.pages > MOST_PAGES) {
      this.giveUp("its pages do not come to an end; LS_NEXT must rise");
    } else if (page.isWhole && fetch.isWhole === false) {
      this.start(0);
    } else {
      fetch.failures = 0;
      this.#nextStep.start(0);
    }
  }

  private write(fetch: Fetch, page: Page): void {
    const { list } = this.#owner;
    if (fetch.isWhole === undefined) return list.begin((fetch.isWhole = page.isWhole));
    const entry = page.entries.shift();
    if (entry !== undefined) return list.put(entryOf(entry));
    const end = page.end as PageEnd;
    this.#page = undefined;
    if ("after" in end) return void (fetch.after = end.after);
    list.commit(end.version);
    this.#fetch = this.#problem = undefined;
    this.#backOffMs = Wait.firstBackOffMs;
    this.#parts.devices.log(`the allow-list is at version ${end.version}`);
  }

  private giveUp(problem: string): void {
    const { timers, log } = this.#parts.devices;
    this.stop();
    log((this.#problem = `the allow-list was not updated: ${problem}`));
    this.#notBeforeMs = timers.now() + this.#backOffMs;
    this.#backOffMs = Math.min(2 * this.#backOffMs, Wait.longestBackOffMs);
    this.#owner.refused = "LS_VER";
  }
}
