import { LONGEST_LINE } from "../commands/instructions";
import { ReplyText } from "./reply-text";

const OPENING_TAG = "<orbit>";
const CLOSING_TAG = "</orbit>";
// As HTML, JSON and URLs write it.
const ESCAPED_TAGS = Object.freeze(["&lt;orbit", "&#60;orbit", "&#x3c;orbit", "\\u003corbit", "%3corbit"]);
const LONGEST_ESCAPED_TAG = 11;
// Those of gzip and zlib.
const COMPRESSED_STARTS = Object.freeze(["\x1f\x8b", "x\x9c", "x\x01", "x\xfa"]);
// Just past the limit, so that a shortened line still shows as too long.
const KEPT_CHARACTERS = LONGEST_LINE + 1;

/** Finds the first <ORBIT> block of a body that arrives in pieces, and passes on its lines. */
export class ReplyBlock {
  state: "not found" | "open" | "closed" | "too long" = "not found";
  /** All that stands between the tags, if it is being kept. */
  text = "";
  /** What there is in place of a block, while none has been found. */
  instead: "nothing" | "other text" | "compressed" | "escaped" = "nothing";
  readonly #keptCharacters: number;
  readonly #decoder = new ReplyText();
  readonly #onLine: (line: string) => void;
  #held = "";
  /** While `text` is being kept, the unfinished line is this much of its end, and is not held twice. */
  #lineLength = 0;

  /** Lines come before the block is known to close, so they must not be obeyed until it has. */
  constructor(onLine: (line: string) => void, keptCharacters = 0) {
    this.#keptCharacters = keptCharacters;
    this.#onLine = onLine;
  }

  /** Returns true once the block has closed, or has outgrown what may be kept of it. */
  read(bytes: string): boolean {
    if (this.state === "closed" || this.state === "too long") return true;
    let fresh = this.#decoder.decode(bytes);
    let text = (this.#lineLength > 0 ? shortened(this.text.slice(-this.#lineLength)) : this.#held) + fresh;
    const lowerCase = text.toLowerCase();
    let start = 0;
    if (this.state === "not found") {
      start = lowerCase.indexOf(OPENING_TAG);
      if (start < 0) {
        this.noteOtherText(lowerCase);
        this.#held = text.slice(-LONGEST_ESCAPED_TAG);
        return false;
      }
      this.state = "open";
      start += OPENING_TAG.length;
      if (this.#keptCharacters > 0) fresh = text.slice(start);
    }
    const end = lowerCase.indexOf(CLOSING_TAG, start);
    if (this.#keptCharacters > 0 && !this.keep(fresh, end < 0 ? 0 : text.length - end)) return true;
    text = end < 0 ? text.slice(start) : text.slice(start, end);
    // Looking is quicker than copying.
    if (text.includes("\r")) text = text.replaceAll("\r", "\n");
    if (text.includes("\t")) text = text.replaceAll("\t", "\n");
    const lines = text.split("\n");
    if (end < 0) this.hold(lines.pop() as string, lines.length === 0 ? fresh : undefined);
    else this.state = "closed";
    for (let index = 0; index < lines.length; index++) {
      const line = lines[index];
      // Trimming is slow, and most lines begin with a capital.
      if ((line >= "A" && line < "a") || (line !== "" && line.trim() !== "")) this.#onLine(line);
    }
    return end >= 0;
  }

  private noteOtherText(lowerCase: string): void {
    if (this.instead === "nothing" && COMPRESSED_STARTS.some((start) => lowerCase.startsWith(start)))
      this.instead = "compressed";
    else if (ESCAPED_TAGS.some((tag) => lowerCase.includes(tag))) this.instead = "escaped";
    else if (this.instead === "nothing" && lowerCase.trim() !== "") this.instead = "other text";
  }

  /** `addition` is what the line has gained, if it did not begin just now. */
  private hold(line: string, addition: string | undefined): void {
    this.#held = this.#keptCharacters > 0 ? "" : shortened(line);
    if (this.#keptCharacters > 0)
      this.#lineLength = addition === undefined ? line.length : this.#lineLength + addition.length;
  }

  /** `surplus` counts the closing tag and what follows it, once that has come. */
  private keep(fresh: string, surplus: number): boolean {
    const text = this.text + fresh;
    this.text = surplus > 0 ? text.slice(0, -surplus) : text;
    if (this.text.length <= this.#keptCharacters + (surplus > 0 ? 0 : CLOSING_TAG.length)) return true;
    this.state = "too long";
    return false;
  }
}

function shortened(line: string): string {
  if (line.length <= KEPT_CHARACTERS + 2 * CLOSING_TAG.length) return line;
  // The space keeps the two ends from joining into a tag.
  return `${line.slice(0, KEPT_CHARACTERS)} ${line.slice(-CLOSING_TAG.length)}`;
}
