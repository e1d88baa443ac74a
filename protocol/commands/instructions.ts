// Turns a line into what the reader will do, or says why it is skipped.
import { LETTERS_AND_DIGITS, spanOf } from "../text";
import type { Command } from "./definition";
import type { Value } from "./syntax";
import type { CommandTable } from "./table";

export const LONGEST_LINE = 600;
// Longer than any command's name and shorter than any key, should one stand where a name belongs.
const LONGEST_NAME = 11;
const NAME_CHARACTERS = `${LETTERS_AND_DIGITS}_`;

/** Stands for the name of a line that has none. */
export const NO_NAME = "a line";

export interface Instruction {
  readonly command: Command;
  readonly value: Value;
  readonly isTemporary: boolean;
}

/** Never holds any of a value, which may be a key or have one run into it. */
export interface Skip {
  readonly name: string;
  readonly reason: string;
  /** The command that the line was meant to be, if that is clear. */
  readonly meant?: Command;
}

export function parseLine(table: CommandTable, line: string): Instruction | Skip {
  const equals = line.indexOf("=");
  const name = (equals < 0 ? line : line.slice(0, equals)).trim();
  let text = equals < 0 ? "" : line.slice(equals + 1).trim();
  let command = name.length <= LONGEST_NAME ? table.named(name) : undefined;
  if (command?.nameFor) command = table.named(command.nameFor(text));
  if (!command) return parseWithoutMarks(table, line) ?? skipUnknown(table, name);
  if (line.length > LONGEST_LINE)
    return { name: command.name, reason: `it is over ${LONGEST_LINE} characters`, meant: command };

  // Someone who types a key's name to see it must not erase it.
  if (equals < 0 && command.isSecret)
    return { name: command.name, reason: "it is not NAME=value", meant: command };

  let isTemporary = false;
  if (command.mayBeTemporary && text.includes(",")) {
    const flag = text.slice(text.indexOf(",") + 1).trim();
    isTemporary = flag === "1";
    if (isTemporary || flag === "0") text = text.slice(0, text.indexOf(",")).trim();
  }
  const value = command.syntax.parse(text);
  if (value !== undefined) return { command, value, isTemporary };
  const hint =
    text.includes("\\n") || text.includes("\\t") ? ", and its line end is written with a backslash" : "";
  return (
    parseWithoutMarks(table, line) ?? {
      name: name.toUpperCase(),
      reason: `it takes ${command.syntax.takes}${hint}`,
      meant: command,
    }
  );
}

/**
 * PHP prints UTF-8's byte-order mark wherever it includes a file that has one, and editors slip in no-break spaces.
 * Both count as spaces. Only a line that has failed is searched for them, so a clean reply pays nothing.
 */
function parseWithoutMarks(table: CommandTable, line: string): Instruction | Skip | undefined {
  const plain = line.replaceAll("\xef\xbb\xbf", " ").replaceAll("\xc2\xa0", " ");
  return plain === line || line.length > LONGEST_LINE ? undefined : parseLine(table, plain);
}

function skipUnknown(table: CommandTable, text: string): Skip {
  const length = spanOf(text.slice(0, LONGEST_NAME + 1), NAME_CHARACTERS);
  if (length === 0 || length > LONGEST_NAME) return { name: NO_NAME, reason: "it is not a command" };
  const name = text.slice(0, length).toUpperCase();
  if (length < text.length) return { name, reason: "it is not NAME=value" };
  const meant = table.mistakenFor(name);
  const reason = "this firmware has no such command";
  return meant ? { name, reason: `${reason}; try ${meant.name}`, meant } : { name, reason };
}
