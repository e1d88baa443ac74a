// The one language of scripts and the prompt.
import { resolve } from "node:path";
import type { VirtualBoard } from "../../sim/board/virtual-board";
import { isCardFile } from "../../sim/models/cards/card-file";
import { cardOf, describeCard } from "../../sim/models/cards/catalogue";
import type { Card } from "../../sim/models/cards/field";
import { InputError } from "../../sim/errors";
import { visible } from "../../sim/text";
import { LAN_VERBS } from "./lan-verbs";
import { choice, durationMsIn, type Step, type Verb } from "./verb";

export const TAP_MS = 300;
// Board time stays exact in whole microseconds for far longer than this.
const LONGEST_WAIT_MS = durationMsIn("3650d");
const USAGE_COLUMN = 28;

export type { Step };

/** The cards that each board has been shown, so that one named again has kept its memory and its counters. */
const wallets = new WeakMap<VirtualBoard, Map<string, Card>>();

export function holding(card: string | object): Step {
  const description = describeCard(card);
  const file = typeof card === "string" && isCardFile(card) && resolve(card);
  // With the contents, so that a file edited between two lines at the prompt is a new card.
  const name = JSON.stringify([file, description], (_, value: unknown) =>
    value instanceof Map || value instanceof Uint8Array ? [...value] : value,
  );
  return (board) => {
    const wallet = wallets.get(board) ?? new Map<string, Card>();
    wallets.set(board, wallet.set(name, board.hold(wallet.get(name) ?? cardOf(description))));
  };
}

export const removeAll: Step = (board) => board.remove();

export function tapping(card: string | object): Step[] {
  return [holding(card), TAP_MS, removeAll];
}

export function waiting(durationMs: number): Step[] | undefined {
  if (durationMs > LONGEST_WAIT_MS) throw new InputError("a wait can be 3650d at most");
  return durationMs >= 0 ? [durationMs] : undefined;
}

// A file manager copies a path in quotes.
const unquoted = (text: string): string => text.replace(/^(["'])(.*)\1$/, "$2");

const VERBS: Verb[] = [
  {
    usage: "wait 300ms|2s|5m|1h|30d",
    meaning: "let board time pass",
    parse: (rest) => waiting(durationMsIn(rest)),
  },
  {
    usage: "tap CARD",
    meaning: "hold a card for 300 ms: classic1k:0E980F53, FILE.json or FILE.mfd",
    parse: (rest) => (rest ? tapping(unquoted(rest)) : undefined),
  },
  {
    usage: "hold CARD",
    meaning: "put a card in the field",
    parse: (rest) => (rest ? [holding(unquoted(rest))] : undefined),
  },
  { usage: "remove", meaning: "take every card out", parse: (rest) => (rest ? undefined : [removeAll]) },
  {
    usage: "input 1|2 low|high",
    meaning: "drive a digital input",
    parse(rest) {
      const [, input, level] = /^([12])\s+(low|high)$/.exec(rest.toLowerCase()) ?? [];
      return input
        ? [(board) => board.setInput(input === "1" ? 1 : 2, level === "low" ? "low" : "high")]
        : undefined;
    },
  },
  choice("ping", ["icmp", "tcp"], "ping the reader from the server's address", (board, method) =>
    board.ping(method),
  ),
  choice("cable", ["out", "in"], "the Ethernet cable", (board, word) =>
    board.hardware.ethernet.plugCable(word === "in"),
  ),
  choice("sd", ["out", "in"], "the SD card", ({ hardware: { sdCard } }, word) =>
    word === "in" ? sdCard.insert() : sdCard.pull(),
  ),
  choice("power", ["off", "on"], "a cut comes without warning", (board, word) =>
    word === "on" ? board.powerOn() : board.powerOff(),
  ),
  choice(
    "jumper",
    ["bl", "def", "dhcp", "none"],
    "read at the next power-up",
    (board, word) => (board.hardware.jumper = word),
  ),
  {
    usage: "console TEXT",
    meaning: "type a line at the serial console, such as help",
    parse: (rest) => [(board) => board.typeLine(rest)],
  },
  ...LAN_VERBS,
];

const nameOf = (verb: Verb): string => verb.usage.split(" ")[0];

export const LANGUAGE_HELP = VERBS.map(({ usage, meaning }) => {
  const gap = usage.length < USAGE_COLUMN - 1 ? "" : `\n  ${" ".repeat(USAGE_COLUMN)}`;
  return `  ${usage.padEnd(USAGE_COLUMN)}${gap}${meaning}`;
}).join("\n");

export function parseLine(line: string): Step[] {
  const [, name, rest] = /^\s*([^\s#]*)([^#]*)/.exec(line) as string[];
  if (name === "") return [];
  const forms = VERBS.filter((each) => nameOf(each) === name.toLowerCase());
  // Only as far as any "=", in case the line was meant for the console and holds a key.
  const shown = name.split("=")[0].slice(0, 20);
  if (forms.length === 0)
    throw new InputError(
      `"${shown}" is not a command; these are: ${[...new Set(VERBS.map(nameOf))].join(", ")}`,
    );
  for (const form of forms) {
    const steps = form.parse(rest.trim());
    if (steps) return steps;
  }
  throw new InputError(`write it as: ${forms.map(({ usage }) => usage).join(", or ")}`);
}

/** `source` and `firstLine` are for the message when a line is wrong. */
export function parseScript(lines: string[], source: string, firstLine = 1): Step[] {
  return lines.flatMap((line, index) => {
    try {
      return parseLine(line);
    } catch (error) {
      if (error instanceof InputError)
        throw new InputError(`${source}, line ${firstLine + index}: ${visible(error.message)}`);
      throw error;
    }
  });
}
