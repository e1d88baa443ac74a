import { consistsOf, DIGITS, HEX_DIGITS, spanOf, textOf } from "../text";

// The lines that matter are short, so the rest of a long one is dropped.
const LONGEST_LINE = 80;

type Line = "status" | "header" | "chunk size" | "chunk end" | "trailer";

/**
 * Finds where an HTTP response ends (RFC 9112, section 6.3), so that its connection can carry another request. Whatever
 * is in doubt spoils the connection: the rest of one reply must never pass for the next.
 */
export class ResponseEnd {
  state: "reading" | "ended" | "spoilt" = "reading";
  /** What the next line is. With none, the response ends where `#toSkip` does. */
  #next: Line | undefined = "status";
  #line = "";
  #toSkip = 0;
  #status = 0;
  #length: number | undefined;
  #isChunked = false;

  take(bytes: Uint8Array): void {
    let text: string | undefined;
    for (let at = 0; at < bytes.length;) {
      if (this.state !== "reading") return this.spoil();
      if (this.#toSkip > 0) {
        const count = Math.min(this.#toSkip, bytes.length - at);
        this.#toSkip -= count;
        at += count;
      } else {
        let end = (text ??= textOf(bytes)).indexOf("\n", at);
        // Few headers matter, and each that does begins with C or T.
        if (this.#next === "header" && this.#line === "")
          while (end > at + 1 && !"CcTt".includes(text[at])) end = text.indexOf("\n", (at = end + 1));
        const line = (this.#line + text.slice(at, end < 0 ? undefined : end)).slice(0, LONGEST_LINE);
        this.#line = end < 0 ? line : "";
        if (end < 0) return;
        this.takeLine(
          (line.endsWith("\r") ? line.slice(0, -1) : line).toLowerCase(),
          line.length === LONGEST_LINE,
        );
        at = end + 1;
      }
      if (!this.#next && this.#toSkip === 0 && this.state === "reading") this.state = "ended";
    }
  }

  private takeLine(line: string, isCut: boolean): void {
    const next = this.#next;
    if (next === "header") return line === "" ? this.beginBody() : this.takeHeader(line, isCut);
    if (next === "status") {
      this.#status = Number(line.slice(9, 12));
      this.#next = "header";
      if (!line.startsWith("http/1.1 ") || !(this.#status >= 100) || this.#status === 101) this.spoil();
    } else if (next === "chunk size") {
      const digits = spanOf(line, HEX_DIGITS);
      if (digits === 0 || isCut || (digits < line.length && line[digits] !== ";")) return this.spoil();
      this.#toSkip = parseInt(line.slice(0, digits), 16);
      this.#next = this.#toSkip === 0 ? "trailer" : "chunk end";
    } else if (line === "") {
      this.#next = next === "trailer" ? undefined : "chunk size";
    } else if (next === "chunk end") {
      this.spoil();
    }
  }

  private takeHeader(line: string, isCut: boolean): void {
    const colon = line.indexOf(":");
    const [name, value] = [line.slice(0, colon), line.slice(colon + 1).trim()];
    if (name === "content-length") {
      if (isCut || this.#length !== undefined || !consistsOf(value, DIGITS)) this.spoil();
      this.#length = Number(value);
    } else if (name === "transfer-encoding") {
      if (isCut || value !== "chunked") this.spoil();
      this.#isChunked = true;
    } else if (name === "connection" && value.includes("close")) {
      this.spoil();
    }
  }

  private beginBody(): void {
    const status = this.#status;
    const hasLength = this.#length !== undefined;
    this.#next = undefined;
    if (status < 200 || status === 204 || status === 304) {
      if (this.#isChunked || this.#length) this.spoil();
      if (status < 200) this.#next = "status";
      this.#length = undefined;
    } else if (this.#isChunked === hasLength) {
      this.spoil();
    } else if (this.#isChunked) {
      this.#next = "chunk size";
    } else {
      this.#toSkip = this.#length as number;
    }
  }

  private spoil(): void {
    this.state = "spoilt";
  }
}
