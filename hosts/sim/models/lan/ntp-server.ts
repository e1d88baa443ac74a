import type { BoardClock } from "../../clock";
import { Misuse } from "../../errors";
import type { Host } from "./host";
import { Port, type UdpPacket } from "./packets";

const SECONDS_BEFORE_1970 = 2_208_988_800n;

export const NTP_MODES = ["on", "off", "unsynced", "rate", "deny", "stale"] as const;

/** A time server (RFC 5905). It stops the run if the reader sends anything but a client's question. */
export class NtpServer {
  /**
   * "unsynced" has no time source yet, and says so. "rate" and "deny" send those kiss codes. "stale" answers the
   * question before the last, as a delayed or replayed packet would.
   */
  mode: (typeof NTP_MODES)[number] = "on";
  /** Added to the board's time, in milliseconds, this gives the server's. */
  offsetMs = Date.UTC(2026, 0, 1);
  /** The share by which the server's clock gains on the reader's crystal, since the board's time began. */
  #gain = 0;
  /** Between a question's arrival and its answer. */
  holdUs = 50;
  /** What is sent in place of each answer. */
  rewrite: (answer: Buffer, host: Host) => Uint8Array[] = (answer) => [answer];
  readonly #clock: BoardClock;
  #lastQuestion: Buffer = Buffer.alloc(48);

  constructor(clock: BoardClock) {
    this.#clock = clock;
  }

  get utcMs(): number {
    return this.offsetMs + (this.#clock.nowUs / 1000) * (1 + this.#gain);
  }

  set utcMs(utcMs: number) {
    this.offsetMs += utcMs - this.utcMs;
  }

  gain(partsPerMillion: number): void {
    const { utcMs } = this;
    this.#gain = partsPerMillion / 1e6;
    this.utcMs = utcMs;
  }

  /** Unless the host's port is taken, as by a route. */
  serveAt(host: Host): void {
    if (!host.udpServices.has(Port.ntp))
      host.udpServices.set(Port.ntp, (packet) => this.#receive(host, packet));
  }

  #receive(host: Host, { data, from, fromPort }: UdpPacket): void {
    const question = Buffer.from(data);
    if (question.length !== 48 || ![0x1b, 0x23].includes(question[0] & 0x3f))
      throw new Misuse("the time server got something that is no client's question");
    const answered = this.mode === "stale" ? this.#lastQuestion : question;
    this.#lastQuestion = question;
    if (this.mode === "off") return;
    const answer = this.#headerFor(question);
    answered.copy(answer, 24, 40);
    answer.writeBigUInt64BE(this.#timestamp, 32);
    this.#clock.after(this.holdUs, () => {
      answer.writeBigUInt64BE(this.#timestamp, 40);
      for (const each of this.rewrite(answer, host))
        host.sendUdp({ to: from, fromPort: Port.ntp, toPort: fromPort, data: each });
    });
  }

  #headerFor(question: Buffer): Buffer {
    const answer = Buffer.alloc(48);
    const isSynced = this.mode === "on" || this.mode === "stale";
    answer.set([(isSynced ? 0 : 0xc0) | (question[0] & 0x38) | 4, isSynced ? 2 : 0, question[2], 0xec]);
    answer.writeUInt32BE(0x0400, 4);
    answer.writeUInt32BE(0x0800, 8);
    if (!isSynced) answer.write(this.mode === "unsynced" ? "INIT" : this.mode.toUpperCase(), 12);
    else answer.writeBigUInt64BE(this.#timestamp, 16);
    return answer;
  }

  get #timestamp(): bigint {
    const since1970 = (BigInt(Math.round(1000 * this.utcMs)) << 32n) / 1_000_000n;
    return BigInt.asUintN(64, since1970 + (SECONDS_BEFORE_1970 << 32n));
  }
}
