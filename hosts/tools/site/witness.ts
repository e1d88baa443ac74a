import type { Fact } from "../../../protocol/runtime";
import type { VirtualBoard } from "../../sim/board/virtual-board";
import { type Exchange, ExchangeRecorder } from "../exchanges";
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
  /** When the card of each tap under way came. A resting card that is reported again has no entry. */
  readonly #taps = new Map<Exchange, number>();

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
    else if (event.event === "log" && event.fact) this.#seeFact(event.fact, event.t);
    else if (event.event === "reply") tally.statuses.add(String(event.status));
    else if (event.event === "udp") tally.requests.add("UDP");
    else if (event.event === "nohost") tally.problems.add(detailOf(event));
    else if (event.event === "relay") this.#seeRelay(event.t);
    this.#exchanges.absorb(event);
  }

  #seeCard(uid: string, atMs: number): void {
    this.#tally.taps.presented++;
    this.#arrivals.delete(uid);
    this.#arrivals.set(uid, atMs);
    if (this.#arrivals.size > REMEMBERED_CARDS) this.#arrivals.delete([...this.#arrivals.keys()][0]);
  }

  #seeRelay(atMs: number): void {
    const [, arrivedAtMs] = [...this.#taps].find(([{ reply }]) => reply) ?? [];
    if (arrivedAtMs !== undefined) this.#tally.cardToRelay.add(atMs - arrivedAtMs);
  }

  #seeFact(fact: Fact, atMs: number): void {
    if (fact.type === "tap failed") this.#tally.taps.failed++;
    if (fact.type !== "request failed") return;
    this.#tally.failures.add(fact.problem);
    if (!ROUTINE.includes(fact.cmd)) this.lastWorkMs = atMs;
  }

  #begin(exchange: Exchange): void {
    this.#tally.requests.add(exchange.cmd);
    if (exchange.cmd !== "CO") return;
    const uid = exchange.query.get("uid") ?? "";
    const arrivedAtMs = this.#arrivals.get(uid);
    if (arrivedAtMs !== undefined) this.#taps.set(exchange, arrivedAtMs);
    this.#arrivals.delete(uid);
  }

  #end(exchange: Exchange): void {
    const { cmd, outcome, reply } = exchange;
    const { taps, cardToReply } = this.#tally;
    const arrivedAtMs = this.#taps.get(exchange);
    this.#taps.delete(exchange);
    if (outcome !== "answered" || !reply) return;
    if (cmd === "CO" && reply.status < 300) taps.answered++;
    if (cmd === "CB" && reply.status < 300) taps.replayed++;
    if (arrivedAtMs !== undefined) cardToReply.add(reply.atMs - arrivedAtMs);
  }
}
