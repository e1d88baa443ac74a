// The kinds of value that commands take. Parsing gives a canonical value whose text parses to the same again.
import { consistsOf, DIGITS, HEX_DIGITS } from "../text";

export type Value = number | string;

/** Limits are fields and not closures, which preloading could not keep in flash. */
export interface Syntax<T extends Value = Value> {
  /** Completes the sentence "It takes...". */
  readonly takes: string;
  /** Undefined if the text is invalid. */
  parse(text: string): T | undefined;
}

interface Range extends Syntax<number> {
  readonly min: number;
  readonly max: number;
  readonly floor: number;
}

function parseDecimal(this: Range, text: string): number | undefined {
  const isSigned = this.min < 0 && (text[0] === "-" || text[0] === "+");
  if (!consistsOf(isSigned ? text.slice(1) : text, DIGITS)) return undefined;
  const value = Number(text) + 0;
  return value >= this.min && value <= this.max ? Math.max(value, this.floor) : undefined;
}

/** A valid value under `floor` is raised to it. */
export function decimal(min: number, max: number, floor = min): Syntax<number> {
  const range = max === min + 1 ? `${min} or ${max}` : `${min} to ${max}`;
  const takes = floor === min ? range : `${range}; less than ${floor} counts as ${floor}`;
  return Object.freeze({ takes, parse: parseDecimal, min, max, floor });
}

export const FLAG = decimal(0, 1);
export const MILLISECONDS = decimal(0, 99_999_999);

interface HexField extends Syntax<string> {
  readonly digits: number;
  readonly fewest: number;
}

function parseHex(this: HexField, text: string): string | undefined {
  const fits = text.length >= this.fewest && text.length <= this.digits;
  return fits && consistsOf(text, HEX_DIGITS) ? text.toUpperCase().padStart(this.digits, "0") : undefined;
}

export function hex(digits: number, fewest = digits): Syntax<string> {
  return Object.freeze({
    takes: `${fewest < digits ? "up to " : ""}${digits} hex digits`,
    parse: parseHex,
    digits,
    fewest,
  });
}

/** NaN unless the text has the shape of DATE_TIME. */
export function epochMsOf(dateTime: string): number {
  const field = (start: number, length = 2): number => Number(dateTime.slice(start, start + length));
  return Date.UTC(field(0, 4), field(5) - 1, field(8), field(11), field(14), field(17));
}

/** `YYYY-MM-DD HH:MM:SS` */
export function dateTimeOf(epochMs: number): string {
  return new Date(epochMs).toISOString().slice(0, 19).replace("T", " ");
}

export const DATE_TIME: Syntax<string> = Object.freeze({
  takes: "YYYY-MM-DD HH:MM:SS, in the years 2000 to 2099",
  parse(text: string) {
    // Only a real date in exactly that shape comes back the same.
    const epochMs = epochMsOf(text);
    return text.startsWith("20") && Number.isFinite(epochMs) && dateTimeOf(epochMs) === text
      ? text
      : undefined;
  },
});

export const NO_VALUE: Syntax<string> = Object.freeze({ takes: "no value; any is ignored", parse: () => "" });
