import type { VirtualBoard } from "../../sim/board/virtual-board";
import { InputError } from "../../sim/errors";
import type { Lan } from "../../sim/models/lan/lan";

const LONGEST_DELAY_MS = 60_000;
const SHORTEST_SPELL_MS = 0.01;
const LONGEST_SPELL_MS = 60_000;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Something to do to the board, or milliseconds to let pass. */
export type Step = ((board: VirtualBoard) => void) | number;

/** One form of line. Several may begin with the same word. */
export interface Verb {
  readonly usage: string;
  readonly meaning: string;
  /** Undefined if the rest of the line is not what the usage says. */
  parse(rest: string): Step[] | undefined;
}

export function choice<T extends string>(
  verb: string,
  words: T[],
  meaning: string,
  act: (board: VirtualBoard, word: T) => void,
): Verb {
  return {
    usage: `${verb} ${words.join("|")}`,
    meaning,
    parse(rest) {
      const word = words.find((each) => each === rest.toLowerCase());
      return word && [(board) => act(board, word)];
    },
  };
}

/** NaN unless the text is a number and a unit, such as 300ms. */
export function durationMsIn(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*(ms|s|m|h|d)$/.exec(text.toLowerCase()) ?? [];
  return Number(amount) * UNIT_MS[unit];
}

/** `prepare` gets the pattern's groups, and throws if one is wrong, so that a script is checked before it runs. */
export function lanVerb(
  usage: string,
  meaning: string,
  pattern: RegExp,
  prepare: (...groups: string[]) => (lan: Lan) => void,
): Verb {
  return {
    usage,
    meaning,
    parse(rest) {
      const match = pattern.exec(rest.toLowerCase().replace(/\s+/g, " "));
      const act = match ? prepare(...match.slice(1)) : undefined;
      return act && [(board) => act(board.hardware.lan)];
    },
  };
}

export function shareIn(text: string): number {
  const percent = Number(/^(\d+(?:\.\d+)?) ?%$/.exec(text)?.[1]);
  if (!(percent <= 100)) throw new InputError("a share is 0% to 100%");
  return percent / 100;
}

export function delayUsIn(text: string): number {
  const delayMs = durationMsIn(text);
  if (!(delayMs <= LONGEST_DELAY_MS)) throw new InputError("a delay is 0ms to 60s");
  return 1000 * delayMs;
}

/** How long a flickering card or a bouncing contact stays one way. */
export function checkedSpellMs(ms: unknown): number {
  if (typeof ms === "number" && ms >= SHORTEST_SPELL_MS && ms <= LONGEST_SPELL_MS) return ms;
  throw new InputError("each time is 0.01ms to 60s, such as 80ms");
}
