import type { Timer, Timers } from "../runtime";
import { textOf, utf8Of } from "../text";
import { type BodyReader, HttpResponse, type HttpStatus, type ResponseResult } from "./http-response";
import type { Network, TcpEnd, TcpHandlers, TcpSocket } from "./sockets";

// A little at a time, so that no reply can make one turn of script long. But a usual reply is read quickest in one
// piece, so the pieces are larger while even the worst of them could make nothing late.
const BYTES_PER_TURN = 128;
const USUAL_REPLY_BYTES = 256;
const WORST_MS_PER_BYTE = 0.55;

const PROBLEMS = Object.freeze({
  refused: "the connection was refused",
  "no answer": "the server does not answer",
  reset: "the connection was reset",
  "network fault": "the network chip was restarted",
});

export interface HttpFailure {
  readonly problem: string;
  /** False only if no byte of the request can have left. */
  readonly mayHaveArrived: boolean;
}

export type HttpOutcome = HttpStatus | HttpFailure;

export interface HttpClient {
  readonly reply: BodyReader;
  /** Called once, unless the exchange is cancelled, and never from inside the constructor. */
  onOutcome(outcome: HttpOutcome): void;
}

export interface HttpOptions {
  network: Network;
  timers: Timers;
  address: string;
  port: number;
  timeoutMs: number;
  /** How much longer than usual the reply will be. */
  extraBytes?: number;
}

/** One request and its response, on a connection of their own. */
export class HttpExchange implements TcpHandlers {
  readonly #socket: TcpSocket;
  readonly #response: HttpResponse;
  readonly #timers: Timers;
  readonly #deadline: Timer;
  readonly #client: HttpClient;
  readonly #timeoutMs: number;
  readonly #usualBytes: number;
  #unsent: Uint8Array | undefined;
  #sentAtMs: number | undefined;

  constructor(client: HttpClient, options: HttpOptions) {
    this.#socket = options.network.connect(options.address, options.port, this);
    this.#timers = options.timers;
    this.#client = client;
    this.#usualBytes = USUAL_REPLY_BYTES + (options.extraBytes ?? 0);
    this.#response = new HttpResponse(client.reply);
    this.#deadline = options.timers.create(this.timeOut, this);
    this.#deadline.start((this.#timeoutMs = options.timeoutMs));
  }

  /** Some of the request may have left. */
  get hasSent(): boolean {
    return this.#sentAtMs !== undefined;
  }

  /** The server has the whole request, which left at least this long ago. */
  isDeliveredSince(ms: number): boolean {
    const sentAtMs = this.#sentAtMs ?? Infinity;
    return !this.#unsent && !this.#socket.isSending && this.#timers.now() - sentAtMs >= ms;
  }

  /** Takes the whole request, in the turn of script that made the exchange. */
  send(request: string): void {
    this.#unsent = utf8Of(request);
  }

  onWritable(count: number): void {
    const unsent = this.#unsent;
    if (!unsent) return;
    this.#unsent = count < unsent.length ? unsent.subarray(count) : undefined;
    this.#socket.write(unsent.subarray(0, count));
    this.#sentAtMs = this.#timers.now();
  }

  onReadable(): void {
    const usual = this.#usualBytes;
    const count = this.#timers.delayBefore(usual * WORST_MS_PER_BYTE) === 0 ? usual : BYTES_PER_TURN;
    const result = this.#response.read(textOf(this.#socket.read(count)));
    if (result) this.finish(result);
  }

  onError(reason: TcpEnd): void {
    this.finish(reason === "closed" ? this.#response.end() : { problem: PROBLEMS[reason] });
  }

  /** Gives it its whole time again. */
  prolong(): void {
    if (this.#deadline.isRunning) this.#deadline.start(this.#timeoutMs);
  }

  /** Ends it with no outcome. What has not left by now never does. */
  cancel(): void {
    if (!this.#deadline.isRunning) return;
    this.#deadline.cancel();
    this.#socket.close();
  }

  private timeOut(): void {
    const missing = this.hasSent ? "complete reply" : "connection";
    this.finish({ problem: `no ${missing} within ${this.#timeoutMs / 1000} s` });
  }

  private finish(result: ResponseResult): void {
    this.#deadline.cancel();
    // A reply is acted on first, as someone may be waiting. After a failure, closing may reset the chip for the retry.
    if ("status" in result) this.#client.onOutcome(result);
    this.#socket.close();
    if ("problem" in result)
      this.#client.onOutcome({ problem: result.problem, mayHaveArrived: this.hasSent });
  }
}
