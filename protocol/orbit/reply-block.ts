import { LONGEST_LINE } from "./instructions";
import { ReplyText } from "./reply-text";

const OPENING_TAG = "<orbit>";
const CLOSING_TAG = "</orbit>";
// Just past the limit, so that a shortened line still shows as too long.
const KEPT_CHARACTERS = LONGEST_LINE + 1;

/** Finds the first <ORBIT> block of a body that arrives in pieces, and passes on its lines. */
export class ReplyBlock {
  state: "not found" | "open" | "closed" = "not found";
  readonly #text = new ReplyText();
  readonly #onLine: (line: string) => void;
  #held = "";

  /** Lines come before the block is known to close, so they must not be obeyed until it has. */
  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine;
  }

  /** Returns true once the block has closed. */
  read(bytes: string): boolean {
    if (this.state === "closed") return true;
    let text = this.#held + this.#text.decode(bytes);
    if (this.state === "not found") {
      const start = text.toLowerCase().indexOf(OPENING_TAG);
      if (start < 0) {
        this.#held = text.slice(-OPENING_TAG.length);
        return false;
      }
      this.state = "open";
      text = text.slice(start + OPENING_TAG.length);
    }
    const end = text.toLowerCase().indexOf(CLOSING_TAG);
    const lines = (end < 0 ? text : text.slice(0, end))
      .replaceAll("\r", "\n")
      .replaceAll("\t", "\n")
      .split("\n");
    if (end < 0) this.#held = shortened(lines.pop() as string);
    else this.state = "closed";
    for (let index = 0; index < lines.length; index++) {
      if (lines[index].trim() !== "") this.#onLine(lines[index]);
    }
    return end >= 0;
  }
}

function shortened(line: string): string {
  if (line.length <= KEPT_CHARACTERS + 2 * CLOSING_TAG.length) return line;
  // The space keeps the two ends from joining into a tag.
  return `${line.slice(0, KEPT_CHARACTERS)} ${line.slice(-CLOSING_TAG.length)}`;
}
