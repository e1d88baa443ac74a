import type { Timer, Timers } from "../runtime";
import { utf8Of } from "../text";
import { type FileEnd, FileResponse } from "./file-response";
import type { TcpEnd, TcpHandlers, TcpSocket } from "./sockets";
import { requestFor, type Url } from "./url";

const BYTES_PER_TURN = 1024;
// Longer than the slowest TLS handshake.
const SILENCE_MS = 15_000;

/** Takes a stretch of a file, in order. */
export interface FileSink {
  /** Where in the file the next byte belongs. */
  readonly position: number;
  readonly end: number;
  /** "wait" is for a moment only, since the connection keeps asking. "leave" ends the connection. */
  pace(): "go" | "wait" | "leave";
  /** Returns why it wants no more, if it does not. */
  take(bytes: Uint8Array): string | undefined;
}

/** "left" is by the sink's wish, or for a request that needed the one TLS connection. */
export type RangeOutcome = FileEnd | "whole" | "left";

export interface RangeOptions {
  readonly web: { connect(url: Url, address: string, handlers: TcpHandlers): TcpSocket };
  readonly timers: Timers;
  readonly url: Url;
  readonly address: string;
  /** Each ends in CR LF. */
  readonly headers: string;
  readonly sink: FileSink;
}

/** One request for what the sink still lacks. */
export function fetchRange(options: RangeOptions): Promise<RangeOutcome> {
  return new Promise((onDone) => new RangeFetch(options, onDone));
}

class RangeFetch implements TcpHandlers {
  readonly #options: RangeOptions;
  readonly #onDone: (outcome: RangeOutcome) => void;
  readonly #response = new FileResponse((position, bytes) => this.pass(position, bytes));
  readonly #socket: TcpSocket;
  readonly #silence: Timer;
  #unsent: Uint8Array | undefined;
  #outcome: RangeOutcome | undefined;

  constructor(options: RangeOptions, onDone: (outcome: RangeOutcome) => void) {
    const { web, timers, url, address, headers, sink } = options;
    const range = `Range: bytes=${sink.position}-${sink.end - 1}\r\nAccept-Encoding: identity\r\n`;
    this.#options = options;
    this.#onDone = onDone;
    this.#unsent = utf8Of(requestFor(url, url.text.slice(url.origin.length), range + headers));
    this.#silence = timers.create(this.timeOut, this);
    this.#silence.start(SILENCE_MS);
    this.#socket = web.connect(url, address, this);
  }

  onWritable(count: number): void {
    const unsent = this.#unsent;
    if (!unsent) return;
    this.#unsent = count < unsent.length ? unsent.subarray(count) : undefined;
    this.#socket.write(unsent.subarray(0, count));
  }

  onReadable(): void {
    const pace = this.#options.sink.pace();
    if (pace === "wait") return;
    const end = pace === "leave" ? "left" : this.#response.read(this.#socket.read(BYTES_PER_TURN));
    const outcome = this.#outcome ?? end;
    if (outcome) this.finish(outcome);
    else this.#silence.start(SILENCE_MS);
  }

  onError(reason: TcpEnd, problem?: string): void {
    if (reason === "displaced") return this.finish("left");
    this.finish({ problem: problem ?? `the connection failed: ${reason}`, isFinal: reason === "insecure" });
  }

  private pass(position: number, bytes: Uint8Array): void {
    const { sink } = this.#options;
    if (this.#outcome || position + bytes.length <= sink.position) return;
    const problem =
      position > sink.position
        ? "the reply has another part of the file than was asked for"
        : sink.take(bytes.subarray(sink.position - position, sink.end - position));
    if (problem) this.#outcome = { problem, isFinal: true };
    else if (sink.position === sink.end) this.#outcome = "whole";
  }

  private timeOut(): void {
    this.finish({ problem: `nothing came for ${SILENCE_MS / 1000} s`, isFinal: false });
  }

  private finish(outcome: RangeOutcome): void {
    this.#silence.cancel();
    this.#socket.close();
    this.#onDone(outcome);
  }
}
