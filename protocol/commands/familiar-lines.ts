import { type Instruction, parseLine, type Skip } from "./instructions";
import type { CommandTable } from "./table";

const MOST_KEPT = 6;
// Room for `UI=820432`, but not for a time, a card or a key, which seldom come twice.
const LONGEST_KEPT = 12;

/** Parses lines, and remembers the short ones: a server answers most taps with the same few, while someone waits. */
export class FamiliarLines {
  readonly #table: CommandTable;
  readonly #instructions = new Map<string, Instruction>();

  constructor(table: CommandTable) {
    this.#table = table;
  }

  parse(line: string): Instruction | Skip {
    const instructions = this.#instructions;
    const familiar = instructions.get(line);
    if (familiar) return familiar;
    const parsed = parseLine(this.#table, line);
    if (line.length <= LONGEST_KEPT && "command" in parsed && !parsed.command.isSecret) {
      if (instructions.size === MOST_KEPT) instructions.clear();
      instructions.set(line, parsed);
    }
    return parsed;
  }
}
