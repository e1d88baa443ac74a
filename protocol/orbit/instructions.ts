// Turns a reply's lines into what the reader will do, and says why it skips the rest.
import { bytesOfHex, LETTERS_AND_DIGITS, sameBytes, spanOf } from "../text";
import { type Command, commandFor, commandNamed, type SettingValues } from "./commands";
import { MOST_CARDS_A_PAGE } from "../access/stores";
import type { Value } from "./syntax";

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
}

export interface Circumstances {
  /** The reply is to a tap from the log. */
  readonly isReplay?: boolean;
  /** The person who tapped or pressed the button has had time to leave. */
  readonly isLate?: boolean;
  /** The reply is to a ping, or the command was typed at the console. */
  readonly isPrompted?: boolean;
  /** What RBT must carry. Only a ping has one. */
  readonly proof?: Uint8Array;
  /** The reply is about a card that is not the one being held. */
  readonly isForAnotherCard?: boolean;
  /** The reply's signature is taken on trust. A reader has opened the envelopes of one that it has checked. */
  readonly isSigned?: boolean;
  /** The settings in force, for limits that depend on several. */
  readonly settings?: SettingValues;
}

/**
 * UTF-8's byte-order mark, which PHP prints wherever it includes a file that has one, and its no-break space count
 * as spaces. Only a line that has failed is searched for them, so a clean reply pays nothing.
 */
function parseWithoutMarks(line: string): Instruction | Skip | undefined {
  const plain = line.replaceAll("\xef\xbb\xbf", " ").replaceAll("\xc2\xa0", " ");
  return plain === line || line.length > LONGEST_LINE ? undefined : parseLine(plain);
}

export function parseLine(line: string): Instruction | Skip {
  const equals = line.indexOf("=");
  const name = (equals < 0 ? line : line.slice(0, equals)).trim();
  let text = equals < 0 ? "" : line.slice(equals + 1).trim();
  const command = name.length <= LONGEST_NAME ? commandFor(name, text) : undefined;
  if (!command) return parseWithoutMarks(line) ?? skipUnknown(name);
  if (line.length > LONGEST_LINE)
    return { name: command.name, reason: `it is over ${LONGEST_LINE} characters` };

  let isTemporary = false;
  if (command.mayBeTemporary && text.includes(",")) {
    const flag = text.slice(text.indexOf(",") + 1).trim();
    isTemporary = flag === "1";
    if (isTemporary || flag === "0") text = text.slice(0, text.indexOf(",")).trim();
  }
  const value = command.syntax.parse(text);
  return value === undefined
    ? (parseWithoutMarks(line) ?? { name: name.toUpperCase(), reason: `it takes ${command.syntax.takes}` })
    : { command, value, isTemporary };
}

function skipUnknown(text: string): Skip {
  const length = spanOf(text.slice(0, LONGEST_NAME + 1), NAME_CHARACTERS);
  if (length === 0 || length > LONGEST_NAME) return { name: NO_NAME, reason: "it is not a command" };
  const name = text.slice(0, length).toUpperCase();
  return {
    name,
    reason: length < text.length ? "it is not NAME=value" : "this firmware has no such command",
  };
}

/** The valid commands of one reply. Of two with one name, the later wins. */
export class InstructionSet {
  readonly #byName = new Map<string, Instruction>();
  /** The cards of a page of the allow-list, and one more if it has too many. Undefined in any other reply. */
  readonly #cards: Instruction[] | undefined;

  constructor(isPage = false) {
    if (isPage) this.#cards = [];
  }

  add(instruction: Instruction): void {
    const { command } = instruction;
    if (!(this.#cards && command.needsPage && command.isRepeatable))
      this.#byName.set(command.name, instruction);
    else if (this.#cards.length <= MOST_CARDS_A_PAGE) this.#cards.push(instruction);
  }

  /** In the order of the command table, and then a page's cards as they were written. */
  ordered(): Instruction[] {
    const instructions: Instruction[] = [];
    this.#byName.forEach((instruction) => instructions.push(instruction));
    instructions.sort((first, second) => first.command.order - second.command.order);
    return this.#cards
      ? instructions.concat(this.#cards.slice(0, this.isOverfull ? 1 : undefined))
      : instructions;
  }

  /** Why a valid instruction must not be obeyed, if there is a reason. */
  objection(instruction: Instruction, circumstances: Circumstances): string | undefined {
    const { command, value } = instruction;
    const { name } = command;
    if (this.#byName.get(name) !== instruction && !command.isRepeatable) return "a later one replaces it";
    if (circumstances.isReplay && command.isForTheDoor) return "nobody is at the door for a stored tap";
    if (name === "GRNT") {
      if (this.#byName.has("DENY")) return "DENY beats it";
      return circumstances.isLate && value !== 0 ? "it came too late, and the person has gone" : undefined;
    }
    if (name === "JC_APDU" && circumstances.isForAnotherCard)
      return "the card that it is for is not being held";
    if (command.needsPing && !circumstances.isPrompted) return "it counts only in the reply to a ping";
    if (command.needsSignature && !circumstances.isSigned) return "it counts only in a signed reply";
    if (command.needsPage) return this.pageObjection;
    if (command.conflict)
      return command.conflict((other) => this.valueAfterwards(other, circumstances.settings));
    if (!command.needsProof) return undefined;
    const { proof } = circumstances;
    if (!proof) return "it counts only in the reply to a ping";
    return sameBytes(proof, bytesOfHex(String(value))) ? undefined : "it is not the digest of rn and the key";
  }

  private get isOverfull(): boolean {
    return (this.#cards?.length ?? 0) > MOST_CARDS_A_PAGE;
  }

  // A page that has lost cards must not count as complete, so its end is refused with them.
  private get pageObjection(): string | undefined {
    if (!this.#cards) return "it counts only in the reply to LS";
    return this.isOverfull ? `the page has over ${MOST_CARDS_A_PAGE} cards` : undefined;
  }

  private valueAfterwards(name: string, settings: SettingValues | undefined): Value | undefined {
    return (
      this.#byName.get(name)?.value ?? settings?.[name as keyof SettingValues] ?? commandNamed(name)?.factory
    );
  }
}
