import type { VirtualBoard } from "../../sim/board/virtual-board";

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
