// What each reader of a site does.
import { createCard } from "../../sim/models/cards/catalogue";
import { drawFraction, seededRandom } from "../../sim/random";
import { parseLine, parseScript, type Step, TAP_MS } from "../script/language";
import { digitsOf } from "./identity";

const START_UP_MS = 2000;
export const SHORTEST_TAP_GAP_MS = 500;
const PING_PERIOD_MS = 30_000;

/** The steps of the reader with this number. */
export type Load = (reader: number) => Iterable<Step>;

/** `{reader}` in a line stands for the reader's number. */
export function scriptLoad(lines: string[], source: string): Load {
  const parse = (reader: number): Step[] =>
    parseScript(
      lines.map((line) => line.replace(/\{reader\}/gi, digitsOf(reader))),
      source,
    );
  const first = parse(1);
  return lines.some((line) => /\{reader\}/i.test(line)) ? parse : () => first;
}

/** Taps that come at random, each with a UID of its own, and the pings that a server should send to fetch the log. */
export function usualLoad(durationMs: number, tapEveryMs: number): Load {
  const ping = parseLine("ping icmp");
  const endMs = START_UP_MS + durationMs;
  return function* (reader) {
    const random = seededRandom(`load ${reader}`);
    const drawIdleMs = (): number => -Math.log(1 - drawFraction(random)) * (tapEveryMs - SHORTEST_TAP_GAP_MS);
    let [nowMs, taps] = [0, 0];
    let [tapAtMs, pingAtMs] = [
      START_UP_MS + drawIdleMs(),
      START_UP_MS + PING_PERIOD_MS * drawFraction(random),
    ];
    const waitUntil = (atMs: number): Step => {
      const waitMs = Math.max(0, atMs - nowMs);
      nowMs += waitMs;
      return waitMs;
    };

    while (Math.min(tapAtMs, pingAtMs) < endMs) {
      yield waitUntil(Math.min(tapAtMs, pingAtMs));
      if (pingAtMs < tapAtMs) {
        yield* ping;
        pingAtMs += PING_PERIOD_MS;
        continue;
      }
      const card = createCard(`classic1k:04${digitsOf(reader)}${String(++taps).padStart(8, "0")}`);
      yield* [
        (board) => board.hold(card),
        waitUntil(nowMs + TAP_MS),
        (board) => board.remove(),
      ] satisfies Step[];
      tapAtMs += SHORTEST_TAP_GAP_MS + drawIdleMs();
    }
    yield waitUntil(endMs);
    yield* ping;
  };
}
