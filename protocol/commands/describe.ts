// Commands in words, for the console, `perigee check` and the reference page.
import { type Command, isPersistent } from "./definition";
import type { Instruction } from "./instructions";
import type { Value } from "./syntax";

export function showValue(command: Command, value: Value): string {
  if (command.isSecret) return `${command.name}=(hidden)`;
  return value === "" && command.factory === undefined ? command.name : `${command.name}=${value}`;
}

export function lifetimeOf({ command, isTemporary }: Pick<Instruction, "command" | "isTemporary">): string {
  if (command.factory === undefined) return "action";
  return isPersistent(command) && !isTemporary ? "stored" : "until restart";
}

export function describeInstruction(instruction: Instruction): string {
  return `${showValue(instruction.command, instruction.value)} (${lifetimeOf(instruction)})`;
}
