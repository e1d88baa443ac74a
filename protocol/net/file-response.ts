// The response to a request for part of a file (RFC 9110, section 14). Its body is binary, and far too long to hold.
import { consistsOf, DIGITS, textOf } from "../text";
import { chunkSizeIn } from "./chunked-body";
import { targetIn } from "./http-response";

const LINE_FEED = 10;
// The lines that matter are short, so the rest of a long one is dropped.
const LONGEST_LINE = 100;
const MOST_BYTES_BETWEEN_CONTENT = 16 * 1024;
const RANGE_START = "bytes ";
// Object stores repeat whatever encoding a file was uploaded with, even an empty one. Only these change its bytes.
const COMPRESSIONS = Object.freeze(["gzip", "x-gzip", "deflate", "br", "zstd", "compress"]);

export interface FileFailure {
  readonly problem: string;
  /** Asking again would bring the same. */
  readonly isFinal: boolean;
}

/** "cut short" means that the file itself ends before the range does. */
export type FileEnd = "part ended" | "cut short" | FileFailure;

/** Reads a response that is cut anywhere, in constant memory. */
export class FileResponse {
  readonly #onContent: (position: number, bytes: Uint8Array) => void;
  #phase: "status" | "headers" | "chunk size" | "content" = "status";
  #status = 0;
  #line = "";
  #bytesSinceContent = 0;
  /** In the file. */
  #position: number | undefined;
  /** Of the body, or of the chunk. */
  #remaining = Infinity;
  #isChunked = false;
  #isCompressed = false;
  #location = "";

  /** A server may ignore the range, so the content can start earlier in the file than was asked. */
  constructor(onContent: (position: number, bytes: Uint8Array) => void) {
    this.#onContent = onContent;
  }

  read(bytes: Uint8Array): FileEnd | undefined {
    let end: FileEnd | undefined;
    while (bytes.length > 0 && !end) {
      const isContent = this.#phase === "content";
      const length = isContent ? this.#remaining : bytes.indexOf(LINE_FEED) + 1 || Infinity;
      const piece = bytes.subarray(0, length);
      end = isContent ? this.readContent(piece) : this.readLinePiece(piece, length !== Infinity);
      bytes = bytes.subarray(piece.length);
    }
    return end;
  }

  private readContent(bytes: Uint8Array): FileEnd | undefined {
    const position = this.#position as number;
    this.#position = position + bytes.length;
    this.#remaining -= bytes.length;
    this.#bytesSinceContent = 0;
    this.#onContent(position, bytes);
    if (this.#remaining > 0) return undefined;
    this.#phase = "chunk size";
    return this.#isChunked ? undefined : this.bodyEnd;
  }

  private get bodyEnd(): FileEnd {
    return this.#status === 206 ? "part ended" : "cut short";
  }

  private readLinePiece(bytes: Uint8Array, isLast: boolean): FileEnd | undefined {
    this.#bytesSinceContent += bytes.length;
    if (this.#bytesSinceContent > MOST_BYTES_BETWEEN_CONTENT)
      return final("the reply's headers are too long");
    this.#line += textOf(bytes.subarray(0, LONGEST_LINE - this.#line.length));
    if (!isLast) return undefined;
    const line = this.#line.trim();
    this.#line = "";
    if (this.#phase === "status") return this.readStatus(line);
    if (this.#phase === "chunk size") return line === "" ? undefined : this.readChunkSize(line);
    return line === "" ? this.endHeaders() : this.readHeader(line);
  }

  private readStatus(line: string): FileEnd | undefined {
    const [protocol, code = ""] = line.split(" ", 2);
    if (!protocol.startsWith("HTTP/") || code.length !== 3 || !consistsOf(code, DIGITS))
      return final("the reply is not HTTP");
    this.#status = Number(code);
    this.#phase = "headers";
    return undefined;
  }

  private readHeader(line: string): undefined {
    const colon = line.indexOf(":");
    const name = line.slice(0, colon).toLowerCase();
    const value = line.slice(colon + 1).trim();
    if (name === "content-length" && consistsOf(value, DIGITS)) this.#remaining = Number(value);
    if (name === "transfer-encoding") this.#isChunked = value.toLowerCase().endsWith("chunked");
    if (name === "content-encoding") this.#isCompressed ||= value.split(",").some(isCompression);
    if (name === "location") this.#location = targetIn(line);
    if (name !== "content-range" || !value.toLowerCase().startsWith(RANGE_START)) return;
    const start = value.slice(RANGE_START.length, value.indexOf("-"));
    if (consistsOf(start, DIGITS)) this.#position = Number(start);
  }

  private endHeaders(): FileEnd | undefined {
    const status = this.#status;
    if (status < 200) return void (this.#phase = "status");
    if (status === 416) return "cut short";
    if (status !== 200 && status !== 206) {
      const redirect = status < 400 && this.#location ? `, a redirect to ${this.#location}` : "";
      return {
        problem: `status ${status}${redirect}`,
        isFinal: status < 500 && status !== 408 && status !== 429,
      };
    }
    if (this.#isCompressed) return final("the reply is compressed; turn compression off for this file");
    if (status === 200) this.#position = 0;
    if (this.#position === undefined) return final("the reply does not say which part of the file it has");
    this.#phase = this.#isChunked ? "chunk size" : "content";
    return !this.#isChunked && this.#remaining === 0 ? this.bodyEnd : undefined;
  }

  private readChunkSize(line: string): FileEnd | undefined {
    const size = chunkSizeIn(line);
    if (size === undefined) return final("the reply's chunks are malformed");
    this.#remaining = size;
    this.#phase = "content";
    return this.#remaining === 0 ? this.bodyEnd : undefined;
  }
}

function isCompression(coding: string): boolean {
  return COMPRESSIONS.includes(coding.trim().toLowerCase());
}

function final(problem: string): FileFailure {
  return { problem, isFinal: true };
}
