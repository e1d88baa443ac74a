import type { VirtualBoard } from "../../sim/board/virtual-board";
import { type Exchange, ExchangeRecorder, failureIn } from "../exchanges";
import { detailOf, type TraceEvent } from "../../sim/trace";
import type { Tally } from "./tally";

// More than a reader can queue.
const REMEMBERED_CARDS = 64;
// A reader sends these for ever, or until they are answered.
const ROUTINE = ["HB", "PU"];

/** Adds what one reader does, at its pins and on its wire, to the site's tally. */
export class Witness {
  /** When it last did something that may lead to more, in its own time. */
  lastWorkMs = 0;
  readonly #tally: Tally;
  readonly #exchanges: ExchangeRecorder;
  /** When each card came that has not been sent yet. */
  readonly #arrivals = new Map<string, number>();
  /** A reader has one tap under way at a time. A resting card that is reported again has no `arrivedAtMs`. */
  #tap: { exchange: Exchange; arrivedAtMs: number | undefined } | undefined;

  constructor(board: VirtualBoard, tally: Tally) {
    this.#tally = tally;
    this.#exchanges = new ExchangeRecorder(board, (exchange) => {
      if (!ROUTINE.includes(exchange.cmd)) this.lastWorkMs = board.nowMs;
      if (exchange.outcome === "waiting") this.#begin(exchange);
      else this.#end(exchange);
    });
  }

  get isAwaitingReply(): boolean {
    return !this.#exchanges.isIdle;
  }

  see(event: TraceEvent): void {
    const tally = this.#tally;
    if (event.event === "card" && event.present) this.#seeCard(event.uid, event.t);
    else if (event.event === "log") this.#seeDiagnostic(event.text, event.t);
    else if (event.event === "reply") tally.statuses.add(String(event.status));
    else if (event.event === "udp") tally.requests.add("UDP");
    else if (event.event === "nohost") tally.problems.add(detailOf(event));
    else if (event.event === "relay" && this.#tap?.exchange.reply && this.#tap.arrivedAtMs !== undefined)
      tally.cardToRelay.add(event.t - this.#tap.arrivedAtMs);
    this.#exchanges.absorb(event);
  }

  #seeCard(uid: string, atMs: number): void {
    this.#tally.taps.presented++;
    this.#arrivals.delete(uid);
    this.#arrivals.set(uid, atMs);
    if (this.#arrivals.size > REMEMBERED_CARDS) this.#arrivals.delete([...this.#arrivals.keys()][0]);
  }

  #seeDiagnostic(text: string, atMs: number): void {
    if (text.startsWith("gave up on CO ")) this.#tally.taps.failed++;
    const failure = failureIn(text);
    if (!failure) return;
    this.#tally.failures.add(failure.problem);
    if (!ROUTINE.includes(failure.cmd)) this.lastWorkMs = atMs;
  }

  #begin(exchange: Exchange): void {
    this.#tally.requests.add(exchange.cmd);
    if (exchange.cmd !== "CO") return;
    const uid = exchange.query.get("uid") ?? "";
    this.#tap = { exchange, arrivedAtMs: this.#arrivals.get(uid) };
    this.#arrivals.delete(uid);
  }

  #end(exchange: Exchange): void {
    const { cmd, outcome, reply } = exchange;
    const { taps, cardToReply } = this.#tally;
    const tap = this.#tap?.exchange === exchange ? this.#tap : undefined;
    if (tap) this.#tap = undefined;
    if (outcome !== "answered" || !reply) return;
    if (cmd === "CO") taps.answered++;
    if (cmd === "CB") taps[reply.status < 300 ? "replayed" : "setAside"]++;
    if (tap?.arrivedAtMs !== undefined) cardToReply.add(reply.atMs - tap.arrivedAtMs);
  }
}
