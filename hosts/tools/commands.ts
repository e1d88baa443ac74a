// The firmware's own commands, for tools that read or describe them.
import { COMMAND_TABLE } from "../../main";
import { type Instruction, parseLine, type Skip } from "../../protocol/commands/instructions";

export { COMMAND_TABLE };

export function parseCommand(line: string): Instruction | Skip {
  return parseLine(COMMAND_TABLE, line);
}
