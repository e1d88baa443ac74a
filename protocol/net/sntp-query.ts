import type { RandomSource } from "../random";
import type { Timer, Timers } from "../runtime";
import { composeSntpQuery, NONCE_BYTES, parseSntpAnswer, type SntpFailure } from "./sntp-message";
import type { Datagram, Network, UdpHandlers, UdpSocket } from "./sockets";

const NTP_PORT = 123;
// Long enough for ARP to ask twice. An answer that took longer would be too far out.
const PATIENCE_MS = 3000;

export type SntpOutcome = { readonly utcMs: number } | SntpFailure;

interface Surroundings extends RandomSource {
  readonly network: Network;
  readonly timers: Timers;
}

/** Asks one server the time, once. `onDone` is called once, unless it is closed first, and never from inside a call. */
export class SntpQuery implements UdpHandlers {
  readonly #timers: Timers;
  readonly #address: string;
  readonly #onDone: (outcome: SntpOutcome) => void;
  readonly #nonce = new Uint8Array(NONCE_BYTES);
  readonly #socket: UdpSocket;
  readonly #deadline: Timer;
  #sentAtMs: number;

  constructor(surroundings: Surroundings, address: string, onDone: (outcome: SntpOutcome) => void) {
    const { network, timers } = surroundings;
    this.#timers = timers;
    this.#address = address;
    this.#onDone = onDone;
    surroundings.fillRandom(this.#nonce);
    this.#deadline = timers.create(this.giveUp, this);
    this.#deadline.start(PATIENCE_MS);
    this.#sentAtMs = timers.now();
    this.#socket = network.openUdp(this);
    this.#socket.write({ address, port: NTP_PORT, bytes: composeSntpQuery(this.#nonce) });
  }

  close(): void {
    this.#deadline.cancel();
    this.#socket.close();
  }

  // The wait for ARP is no part of the round trip.
  onSent(): void {
    this.#sentAtMs = this.#timers.now();
  }

  onDatagram({ address, port, bytes }: Datagram): void {
    if (address !== this.#address || port !== NTP_PORT) return;
    const answer = parseSntpAnswer(bytes, this.#nonce);
    if (!answer) return;
    if ("problem" in answer) return this.finish(answer);
    const roundTripMs = this.#timers.now() - this.#sentAtMs;
    const travelMs = Math.min(Math.max(roundTripMs - answer.heldMs, 0), roundTripMs);
    this.finish({ utcMs: Math.round(answer.utcMs + travelMs / 2) });
  }

  private giveUp(): void {
    this.finish({ problem: "does not answer" });
  }

  private finish(outcome: SntpOutcome): void {
    this.close();
    this.#onDone(outcome);
  }
}
