// A POSIX time zone (IEEE 1003.1, section 8.3), with the wider hours of RFC 8536, section 3.3.1.
import { DIGITS, LETTERS_AND_DIGITS, spanOf } from "../text";

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
const LETTERS = LETTERS_AND_DIGITS.slice(DIGITS.length);
const QUOTED_CHARACTERS = `${LETTERS_AND_DIGITS}+-`;
const LONGEST_RULE = 64;
const SHORTEST_NAME = 3;
const FIRST_OF_MARCH = 60;

/** When the clocks change each year. */
interface Change {
  /** `M` is a weekday of a month, `J` a day from 1 that ignores 29 February, and nothing a day from 0. */
  readonly form: "M" | "J" | "";
  readonly month: number;
  /** 5 is the last. */
  readonly week: number;
  readonly day: number;
  /** After that day's midnight, by the time in force until then. */
  readonly timeMs: number;
}

interface Saving {
  readonly offsetMs: number;
  readonly start: Change;
  readonly end: Change;
}

/** A fault is remembered, so that the grammar can be written straight through. */
class RuleText {
  isFaulty = false;
  rest: string;

  constructor(text: string) {
    this.rest = text;
  }

  takes(character: string): boolean {
    return this.rest[0] === character && this.take(1) !== "";
  }

  expect(character: string): void {
    if (!this.takes(character)) this.isFaulty = true;
  }

  skipName(): void {
    const isQuoted = this.takes("<");
    const name = this.take(spanOf(this.rest, isQuoted ? QUOTED_CHARACTERS : LETTERS));
    if (name.length < SHORTEST_NAME) this.isFaulty = true;
    if (isQuoted) this.expect(">");
  }

  /** What is added to UTC. The rule counts westward, and a request has no room for seconds. */
  offsetMs(): number {
    const westMs = this.timeMs(24);
    if (westMs % MINUTE_MS !== 0) this.isFaulty = true;
    return 0 - westMs;
  }

  change(): Change {
    this.expect(",");
    const form = this.takes("M") ? "M" : this.takes("J") ? "J" : "";
    const month = form === "M" ? this.numberBefore(".", 1, 12) : 0;
    const week = form === "M" ? this.numberBefore(".", 1, 5) : 0;
    const day = this.number(form === "J" ? 1 : 0, form === "M" ? 6 : 365);
    return { form, month, week, day, timeMs: this.takes("/") ? this.timeMs(167) : 2 * HOUR_MS };
  }

  private timeMs(mostHours: number): number {
    const isNegative = this.takes("-");
    if (!isNegative) this.takes("+");
    let ms = HOUR_MS * this.number(0, mostHours);
    if (this.takes(":")) ms += MINUTE_MS * this.number(0, 59);
    if (this.takes(":")) ms += 1000 * this.number(0, 59);
    return isNegative ? -ms : ms;
  }

  private numberBefore(character: string, least: number, most: number): number {
    const value = this.number(least, most);
    this.expect(character);
    return value;
  }

  private number(least: number, most: number): number {
    const digits = this.take(spanOf(this.rest, DIGITS));
    const value = Number(digits);
    if (digits === "" || value < least || value > most) this.isFaulty = true;
    return value;
  }

  private take(length: number): string {
    const taken = this.rest.slice(0, length);
    this.rest = this.rest.slice(length);
    return taken;
  }
}

/** Undefined if the rule is invalid, or has daylight saving without its dates, which systems guess differently. */
export function parseTimeZone(rule: string): TimeZone | undefined {
  if (rule.length > LONGEST_RULE) return undefined;
  const text = new RuleText(rule);
  text.skipName();
  const standardMs = text.offsetMs();
  let saving: Saving | undefined;
  if (text.rest !== "") {
    text.skipName();
    const offsetMs = text.rest[0] === "," ? standardMs + HOUR_MS : text.offsetMs();
    saving = { offsetMs, start: text.change(), end: text.change() };
  }
  return text.isFaulty || text.rest !== "" ? undefined : new TimeZone(standardMs, saving);
}

/** A local time, counted as if it were UTC. */
function momentOf({ form, month, week, day, timeMs }: Change, year: number): number {
  if (form === "") return Date.UTC(year, 0, 1 + day) + timeMs;
  if (form === "J")
    return (
      (day < FIRST_OF_MARCH ? Date.UTC(year, 0, day) : Date.UTC(year, 2, 1 + day - FIRST_OF_MARCH)) + timeMs
    );
  const firstMs = Date.UTC(year, month - 1);
  const dayMs = firstMs + DAY_MS * (((day + 7 - new Date(firstMs).getUTCDay()) % 7) + 7 * (week - 1));
  return (dayMs < Date.UTC(year, month) ? dayMs : dayMs - 7 * DAY_MS) + timeMs;
}

/** Local times are counted as if they were UTC. */
export class TimeZone {
  readonly #standardMs: number;
  readonly #saving: Saving | undefined;
  // The stretch between two changes that was last asked about, so that a tap pays for no calendar.
  #fromMs = Infinity;
  #untilMs = Infinity;
  #offsetMs: number;

  constructor(standardMs: number, saving: Saving | undefined) {
    this.#standardMs = this.#offsetMs = standardMs;
    this.#saving = saving;
    if (!saving) this.#fromMs = -Infinity;
  }

  /** What is added to UTC to give local time. */
  offsetAt(utcMs: number): number {
    if (utcMs < this.#fromMs || utcMs >= this.#untilMs) this.findStretch(utcMs);
    return this.#offsetMs;
  }

  /** The latest local time that there has been by then. It stands still while an hour is repeated. */
  latestLocalAt(utcMs: number): number {
    const offsetMs = this.offsetAt(utcMs);
    if (!this.#saving) return utcMs + offsetMs;
    const offsetBeforeMs = this.#standardMs + this.#saving.offsetMs - offsetMs;
    return Math.max(utcMs + offsetMs, this.#fromMs - 1 + offsetBeforeMs);
  }

  /** A local time that comes twice, or never, is read in the way that is nearer to `nearUtcMs`, or else the later. */
  utcOf(localMs: number, nearUtcMs: number | undefined): number {
    const otherMs = this.#saving?.offsetMs ?? this.#standardMs;
    const earlierMs = localMs - Math.max(this.#standardMs, otherMs);
    const laterMs = localMs - Math.min(this.#standardMs, otherMs);
    const fitsEarlier = earlierMs + this.offsetAt(earlierMs) === localMs;
    const fitsLater = laterMs + this.offsetAt(laterMs) === localMs;
    if (fitsEarlier !== fitsLater) return fitsEarlier ? earlierMs : laterMs;
    return nearUtcMs !== undefined && 2 * nearUtcMs < earlierMs + laterMs ? earlierMs : laterMs;
  }

  private findStretch(utcMs: number): void {
    const { offsetMs, start, end } = this.#saving as Saving;
    const thisYear = new Date(utcMs).getUTCFullYear();
    this.#fromMs = -Infinity;
    this.#untilMs = Infinity;
    // A change can fall up to a week outside its own year.
    for (let year = thisYear - 2; year <= thisYear + 1; year++) {
      this.noteChange(momentOf(start, year) - this.#standardMs, offsetMs, utcMs);
      this.noteChange(momentOf(end, year) - offsetMs, this.#standardMs, utcMs);
    }
    this.#untilMs = Math.min(this.#untilMs, Date.UTC(thisYear + 1, 6));
  }

  private noteChange(atMs: number, offsetMs: number, utcMs: number): void {
    if (atMs > utcMs) {
      this.#untilMs = Math.min(this.#untilMs, atMs);
    } else if (atMs >= this.#fromMs) {
      this.#fromMs = atMs;
      this.#offsetMs = offsetMs;
    }
  }
}
