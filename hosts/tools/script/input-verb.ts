// The line that drives a digital input.
import { InputError } from "../../sim/errors";
import { checkedSpellMs, durationMsIn, type Step, type Verb } from "./verb";

// A door that has swung shut springs back once before it latches.
const REBOUND_MS = [80, 100];
const MOST_SPELLS = 100;

type Level = "low" | "high";

/** The contact is at the level for the first spell, back for the second, and so on. It ends at the level. */
function driving(input: 1 | 2, level: Level, spellsMs: number[]): Step[] {
  if (spellsMs.length > MOST_SPELLS) throw new InputError(`a bounce has ${MOST_SPELLS} times at most`);
  const there: Step = (board) => board.setInput(input, level);
  const back: Step = (board) => board.setInput(input, level === "low" ? "high" : "low");
  return [...spellsMs.flatMap((ms, index) => [index % 2 === 0 ? there : back, checkedSpellMs(ms)]), there];
}

export const INPUT_VERB: Verb = {
  usage: "input 1|2 low|high [bounce [80ms 100ms ...]]",
  meaning: "drive a digital input; a bounce stays for the first time, goes back for the second",
  parse(rest) {
    const [, input, level, bounce, times] =
      /^([12])\s+(low|high)(\s+bounce(?:\s+(.+))?)?$/.exec(rest.toLowerCase()) ?? [];
    if (!input) return undefined;
    const spellsMs = times?.split(/(?<=[a-z])\s+/).map(durationMsIn) ?? (bounce ? REBOUND_MS : []);
    return driving(input === "1" ? 1 : 2, level as Level, spellsMs);
  },
};
