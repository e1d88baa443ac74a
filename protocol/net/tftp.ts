import type { Timer, Timers } from "../runtime";
import { messageOf } from "../text";
import type { Datagram, Network, UdpHandlers, UdpSocket } from "./sockets";
import {
  composeAck,
  composeError,
  composeRequest,
  parseTftpMessage,
  PLAIN_BLOCK_BYTES,
  TftpError,
} from "./tftp-message";

const TFTP_PORT = 69;
// Below the dynamic ports, which the other sockets draw on.
const FIRST_LOCAL_PORT = 0x8000;
const LOCAL_PORTS = 0x4000;
const Wait = Object.freeze({
  requestAgainMs: 1000,
  firstAnswerMs: 8000,
  ackAgainMs: 300,
  // So that a slow ARP reply is not cut off every time.
  perStuckWriteMs: 50,
  // Servers double their waits, so a block that is lost five times running takes half a minute.
  nextBlockMs: 40_000,
  lastPacketMs: 5000,
  transferMs: 600_000,
});

export type TftpOutcome =
  | { isComplete: true }
  | {
      isComplete: false;
      problem: string;
      /** The server refused the name before it sent any data. */
      isMissing: boolean;
      /** The request was never answered. */
      isUnanswered?: true;
    };

interface TftpOptions {
  network: Network;
  timers: Timers;
  address: string;
  fileName: string;
  /**
   * Each block once, in order, and never an empty one. A returned string ends the transfer with that problem, and an
   * ERROR packet tells the server. May stall for 400 ms.
   */
  onBlock(bytes: Uint8Array): string | undefined;
}

/** Reads a file in octet mode. It never rejects, and its socket is closed by the time it resolves. */
export function fetchByTftp(options: TftpOptions): Promise<TftpOutcome> {
  return new Promise((resolve) => new Download(options, resolve).request());
}

const failure = (problem: string, isMissing = false): TftpOutcome => ({
  isComplete: false,
  problem,
  isMissing,
});

class Download implements UdpHandlers {
  readonly #options: TftpOptions;
  readonly #onDone: (outcome: TftpOutcome) => void;
  readonly #retry: Timer;
  readonly #deadline: Timer;
  readonly #endMs: number;
  #socket: UdpSocket | undefined;
  #localPort = 0;
  #hasOptions = true;
  /** From the server's first answer on. */
  #serverPort: number | undefined;
  #blockBytes = PLAIN_BLOCK_BYTES;
  #blocks = 0;
  /** The last packet for the server, to be sent again if need be. */
  #latest: Uint8Array | undefined;
  /** Known while the last packet is still leaving. */
  #outcome: TftpOutcome | undefined;
  // The socket holds only one datagram in waiting, so these take turns here, and the server's goes first.
  #forServer: Datagram | undefined;
  #forStranger: Datagram | undefined;
  #isWriting = false;
  #stuckWrites = 0;

  constructor(options: TftpOptions, onDone: (outcome: TftpOutcome) => void) {
    const { timers } = options;
    this.#options = options;
    this.#onDone = onDone;
    this.#endMs = timers.now() + Wait.transferMs;
    this.#retry = timers.create(this.repeat, this);
    this.#deadline = timers.create(() => this.close(this.#outcome ?? this.lateOutcome()));
  }

  /** From a fresh port, which late answers to an earlier request cannot reach. */
  request(): void {
    this.#localPort = FIRST_LOCAL_PORT + (Math.floor(this.#options.timers.now()) % LOCAL_PORTS);
    this.openSocket();
    this.advance(Wait.firstAnswerMs);
  }

  onDatagram({ address, port, bytes }: Datagram): void {
    // To answer another host would take ARP, which can hold the socket up for seconds.
    if (this.#outcome || address !== this.#options.address || port === 0) return;
    const message = parseTftpMessage(bytes);
    if (!message) return;
    if (port !== (this.#serverPort ?? port)) {
      if (message.kind !== "error") this.turnAway(port);
    } else if (message.kind === "error") this.takeError(message.code, message.text);
    else if (message.kind === "options") this.takeOptions(port, message.blockBytes);
    else this.takeBlock(port, message.block, message.bytes);
  }

  onSent(): void {
    this.#stuckWrites = 0;
    this.#isWriting = false;
    if (this.#outcome && !this.#forServer) this.close(this.#outcome);
    else this.writeNext();
  }

  private takeError(code: number, text: string): void {
    const isRefusal = code === TftpError.notFound || code === TftpError.accessViolation;
    // Servers from before RFC 2347 refuse options with any code that they like.
    if (!isRefusal && this.#hasOptions && this.#serverPort === undefined) {
      this.#hasOptions = false;
      return this.request();
    }
    const problem = `the server reports error ${code}${text ? `: ${text}` : ""}`;
    this.close(failure(problem, isRefusal && this.#blocks === 0));
  }

  private takeOptions(port: number, blockBytes: number | undefined): void {
    if (this.#serverPort !== undefined) return;
    this.#serverPort = port;
    if (!this.#hasOptions || blockBytes === undefined)
      return this.abort(TftpError.badOptions, "the server chose options that were not offered");
    this.#blockBytes = blockBytes;
    this.advance(Wait.nextBlockMs);
  }

  // Only the timer repeats an ACK. To answer a repeated block could double all that follows (RFC 1123, 4.2.3.1).
  private takeBlock(port: number, block: number, bytes: Uint8Array): void {
    if (block !== ((this.#blocks + 1) & 0xffff)) return;
    this.#serverPort = port;
    if (bytes.length > this.#blockBytes)
      return this.abort(TftpError.illegalOperation, "the server sent a block that is too long");
    this.#blocks++;
    const problem = bytes.length > 0 ? this.deliver(bytes) : undefined;
    if (problem !== undefined) this.abort(TftpError.other, problem);
    else if (bytes.length < this.#blockBytes) this.finish(composeAck(block), { isComplete: true });
    else this.advance(Wait.nextBlockMs);
  }

  private deliver(bytes: Uint8Array): string | undefined {
    try {
      return this.#options.onBlock(bytes);
    } catch (error) {
      return messageOf(error);
    }
  }

  private advance(patienceMs: number): void {
    this.#deadline.startAt(Math.min(this.#options.timers.now() + patienceMs, this.#endMs));
    this.send(
      this.#serverPort === undefined
        ? composeRequest(this.#options.fileName, this.#hasOptions)
        : composeAck(this.#blocks),
    );
  }

  // A write that is still under way has lost its ARP request. The chip would wait RTR to ask again, 2 s from the
  // factory, and a few such waits outlast a server's patience.
  private repeat(): void {
    if (this.#isWriting) {
      this.#stuckWrites++;
      this.openSocket();
    }
    if (this.#latest) this.send(this.#latest);
  }

  private openSocket(): void {
    this.#socket?.close();
    this.#socket = this.#options.network.openUdp(this, this.#localPort);
    this.#isWriting = false;
  }

  private lateOutcome(): TftpOutcome {
    const problem = this.lateness();
    if (this.#serverPort !== undefined) return failure(problem);
    return { isComplete: false, problem, isMissing: false, isUnanswered: true };
  }

  private lateness(): string {
    const { address, network, timers } = this.#options;
    if (timers.now() >= this.#endMs) return `not complete within ${Wait.transferMs / 60_000} minutes`;
    if (!network.hasLink) return "there is no link";
    return `${address} ${this.#serverPort === undefined ? "does not answer" : "stopped sending"}`;
  }

  private turnAway(port: number): void {
    const bytes = composeError(TftpError.unknownTransfer, "unknown transfer ID");
    this.#forStranger = { address: this.#options.address, port, bytes };
    this.writeNext();
  }

  private send(bytes: Uint8Array): void {
    this.#latest = bytes;
    const waitMs = this.#serverPort === undefined ? Wait.requestAgainMs : Wait.ackAgainMs;
    this.#retry.start(waitMs + this.#stuckWrites * Wait.perStuckWriteMs);
    this.#forServer = { address: this.#options.address, port: this.#serverPort ?? TFTP_PORT, bytes };
    this.writeNext();
  }

  private writeNext(): void {
    const datagram = this.#forServer ?? this.#forStranger;
    if (this.#isWriting || !datagram) return;
    if (this.#forServer) this.#forServer = undefined;
    else this.#forStranger = undefined;
    this.#isWriting = true;
    this.#socket?.write(datagram);
  }

  private abort(code: number, problem: string): void {
    this.finish(composeError(code, problem), failure(problem));
  }

  private finish(lastPacket: Uint8Array, outcome: TftpOutcome): void {
    this.#outcome = outcome;
    this.#deadline.start(Wait.lastPacketMs);
    this.send(lastPacket);
  }

  private close(outcome: TftpOutcome): void {
    this.#retry.cancel();
    this.#deadline.cancel();
    this.#socket?.close();
    this.#onDone(outcome);
  }
}
