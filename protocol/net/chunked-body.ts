import { HEX_DIGITS, spanOf } from "../text";

const LONGEST_SIZE_LINE = 64;

/** Undefined if the line is malformed. */
export function chunkSizeIn(line: string): number | undefined {
  const digits = spanOf(line, HEX_DIGITS);
  const isMalformed = digits === 0 || (digits < line.length && !"; ".includes(line[digits]));
  return isMalformed ? undefined : parseInt(line.slice(0, digits), 16);
}

/** Undoes `Transfer-Encoding: chunked`. HTTP/1.0 forbids it, but some servers and proxies send it anyway. */
export class ChunkedBody {
  state: "reading" | "complete" | "broken" = "reading";
  #sizeLine = "";
  #remaining = 0;

  /** Returns the content found in `text`. */
  decode(text: string): string {
    let content = "";
    while (text !== "" && this.state === "reading") {
      if (this.#remaining > 0) {
        const piece = text.slice(0, this.#remaining);
        content += piece;
        this.#remaining -= piece.length;
        text = text.slice(piece.length);
      } else {
        text = this.readSizeLine(text);
      }
    }
    return content;
  }

  private readSizeLine(text: string): string {
    const end = text.indexOf("\n");
    this.#sizeLine = (this.#sizeLine + (end < 0 ? text : text.slice(0, end))).slice(0, LONGEST_SIZE_LINE);
    if (end < 0) return "";
    const line = this.#sizeLine.trim();
    this.#sizeLine = "";
    // An empty line is the end of the chunk before.
    if (line !== "") {
      const size = chunkSizeIn(line);
      this.#remaining = size ?? 0;
      if (size === undefined) this.state = "broken";
      else if (size === 0) this.state = "complete";
    }
    return text.slice(end + 1);
  }
}
