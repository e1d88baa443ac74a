// The lines that pull a wire off the board, and put it back.
import type { VirtualBoard } from "../../sim/board/virtual-board";
import { SIGNALS } from "../../sim/board/wires";
import { InputError } from "../../sim/errors";
import type { Wire } from "../../sim/models/buses/wire";
import type { Verb } from "./verb";

const KNOWN: Record<string, readonly string[]> = SIGNALS;

function wireNamed(name: string): (board: VirtualBoard) => Wire {
  const [part, ...words] = name.split(/\s+/);
  const signal = words.join(" ");
  if (!Object.hasOwn(KNOWN, part))
    throw new InputError(`a wire's name begins with one of: ${Object.keys(KNOWN).join(", ")}`);
  if (!KNOWN[part].includes(signal))
    throw new InputError(`name the wire as: ${part} ${KNOWN[part].join("|")}`.trimEnd());
  return (board) => (board.hardware.wires as Record<string, Record<string, Wire>>)[part][signal];
}

export const WIRE_VERBS: Verb[] = [
  {
    usage: "unplug WIRE [low|high]",
    meaning: "a wire comes loose, such as nfc miso or relay; what then floats reads low or high",
    parse(rest) {
      const words = rest.toLowerCase().split(/\s+/);
      const level = /^(low|high)$/.test(words[words.length - 1]) ? words.pop() : "low";
      const wireOf = wireNamed(words.join(" "));
      return [(board) => wireOf(board).unplug(level === "high" ? 1 : 0)];
    },
  },
  {
    usage: "plug WIRE",
    meaning: "put it back",
    parse(rest) {
      const wireOf = wireNamed(rest.toLowerCase());
      return [(board) => wireOf(board).plug()];
    },
  },
];
