import type { Addressing } from "../net/addressing";
import { sendDatagram } from "../net/datagram";
import { type HttpClient, HttpExchange, type HttpFailure, type HttpOutcome } from "../net/http-exchange";
import { bytesOf, hexOf } from "../text";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import { Seal, SIGNATURE_LINE_LENGTH, type Signer } from "./extensions/signing";
import { Reply } from "./reply";
import type { Request, RequestComposer } from "./requests";
import type { TapRecord } from "../reader/tap-log";
import { UdpMessages } from "./udp-messages";

export interface Sender {
  /** `status` is the reply's, if there was one and the request has not failed. */
  onDone(failure: HttpFailure | undefined, status?: number): void;
}

interface Owner {
  readonly devices: Pick<Devices, "network" | "timers" | "log" | "macAddress">;
  readonly settings: { readonly values: SettingValues };
  readonly addressing: Addressing;
  readonly composer: RequestComposer;
  readonly extensions: { readonly signer: Signer | undefined; readonly isKeyMissing: boolean };
  onReply(request: Request, reply: Reply): void;
  /** HRTR requests in a row have failed. */
  onServerLost(): void;
  /** A request has got through after one that failed. */
  onServerBack(): void;
}

/** One request by HTTP, and what must be remembered until its reply. A closure would take three times the heap. */
class Call implements HttpClient {
  readonly server: Server;
  readonly request: Request;
  readonly sender: Sender;
  readonly seal: Seal | undefined;
  readonly reply: Reply;
  /** The server's, as they were when the request left. */
  readonly onReached: Server["onReached"];
  readonly reportedFailures: number;

  constructor(server: Server, request: Request, sender: Sender, signer: Signer | undefined) {
    this.server = server;
    this.request = request;
    this.sender = sender;
    this.seal = signer && new Seal(signer);
    this.reply = new Reply(this.seal, request.cmd === "LS");
    this.onReached = server.onReached;
    this.reportedFailures = request.cmd === "HB" ? server.unreportedFailures : 0;
  }

  onOutcome(outcome: HttpOutcome): void {
    this.server.conclude(this, outcome);
  }
}

/** The server, as far as the reader can tell: sends one request, and keeps count of the failures. */
export class Server {
  /** The last HRTR requests have all failed. */
  isLost = false;
  status = "not asked yet";
  /** Since the last heartbeat that got through, which is what RE reports. */
  unreportedFailures = 0;
  /** Called for a 2xx reply to a request that left after this was set, before the reply is obeyed. */
  onReached: (() => void) | undefined;
  readonly #owner: Owner;
  #udpMessages: UdpMessages | undefined;
  /** Requests that wait for DHCP or DNS, in order. */
  #waiting: (() => void)[] = [];
  #tapExchange: HttpExchange | undefined;
  #failuresInARow = 0;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  /** The last request has failed. */
  get isFailing(): boolean {
    return this.#failuresInARow > 0;
  }

  /** Calls the sender's `onDone` exactly once, and never from inside this call. */
  send(request: Request, sender: Sender): void {
    const { addressing, settings } = this.#owner;
    if (!addressing.isUsable) this.sendOnceAddressed(request, sender);
    else if (settings.values.UDP === 1) this.sendDatagram(request, sender);
    else this.sendHttp(request, sender);
  }

  /** Resolves to the reply's status, or rejects if the request has failed. */
  sendStored(record: TapRecord): Promise<number> {
    return new Promise((resolve, reject) =>
      this.send(
        { cmd: "CB", record },
        {
          onDone(failure, status) {
            if (status === undefined) reject(new Error(failure?.problem ?? "UDP mode has no CB"));
            else resolve(status);
          },
        },
      ),
    );
  }

  /** Stops waiting for the tap that is under way. */
  abandonTap(): void {
    this.#tapExchange?.abandon("too many taps are waiting");
    this.releaseWaiting();
  }

  /** By timer: a reply's command can lead here, and the stack is deep by then. */
  noteAddressed(): void {
    if (this.#waiting.length === 0) return;
    const { devices, addressing } = this.#owner;
    devices.timers.create(() => addressing.isUsable && this.releaseWaiting()).start(0);
  }

  /** Sends the requests that wait for the reader's addresses, or fails them if it has none. */
  private releaseWaiting(): void {
    for (const release of this.#waiting) release();
  }

  private sendOnceAddressed(request: Request, sender: Sender): void {
    const { devices, settings, addressing } = this.#owner;
    const release = (): void => {
      deadline.cancel();
      this.#waiting = this.#waiting.filter((each) => each !== release);
      if (addressing.isUsable) this.send(request, sender);
      else sender.onDone(this.noteFailure(request, { problem: addressing.status, mayHaveArrived: false }));
    };
    const deadline = devices.timers.create(release);
    deadline.start(1000 * settings.values.HRTM);
    this.#waiting = this.#waiting.concat(release);
  }

  private sendHttp(request: Request, sender: Sender): void {
    const { devices, settings, addressing, composer, extensions } = this.#owner;
    const call = new Call(this, request, sender, extensions.signer);
    const exchange = new HttpExchange(call, {
      network: devices.network,
      timers: devices.timers,
      address: addressing.current.server,
      port: settings.values.PT,
      timeoutMs: 1000 * settings.values.HRTM,
      extraBytes: call.seal && SIGNATURE_LINE_LENGTH,
    });
    if ("uid" in request) this.#tapExchange = exchange;
    // Composed only now, while the connection is being made.
    exchange.send(composer.compose(request, call.reportedFailures, call.seal));
  }

  conclude(call: Call, outcome: HttpOutcome): void {
    const { request, sender, reply } = call;
    if ("uid" in request) this.#tapExchange = undefined;
    if ("problem" in outcome) return sender.onDone(this.noteFailure(request, outcome));
    const { status } = outcome;
    const problem = this.faultIn(status, reply, call.seal);
    if (problem) return sender.onDone(this.noteFailure(request, { problem, mayHaveArrived: true }));
    if (status < 300) {
      call.onReached?.();
      if (!reply.isEmpty) this.#owner.onReply(request, reply);
    } else {
      this.#owner.devices.log(`${request.cmd} got status ${status}, so the reply is not obeyed`);
    }
    this.unreportedFailures -= call.reportedFailures;
    this.noteSuccess("answering");
    sender.onDone(undefined, status);
  }

  // Only a 2xx reply can bear a signature. A forged 404 must not pass for an answer, or it would keep a tap from the log.
  private faultIn(status: number, reply: Reply, seal: Seal | undefined): string | undefined {
    if (status >= (seal ? 300 : 500)) return `status ${status}`;
    if (seal) return reply.authenticate(seal);
    const { signer, isKeyMissing } = this.#owner.extensions;
    if (isKeyMissing) return "signing is on, but its key cannot be read";
    return signer && "it was sent before signing came on";
  }

  private sendDatagram(request: Request, sender: Sender): void {
    const { devices, settings, addressing, extensions } = this.#owner;
    const { network, timers } = devices;
    const text = (this.#udpMessages ??= new UdpMessages(hexOf(devices.macAddress))).textFor(request);
    if (text === undefined) return timers.create(() => sender.onDone(undefined)).start(0);
    sendDatagram({
      network,
      timers,
      address: addressing.current.server,
      port: settings.values.UDPPT,
      bytes: bytesOf(extensions.signer?.signMessage(text) ?? text),
      timeoutMs: 1000 * settings.values.HRTM,
      onDone: (problem) => {
        if (problem !== undefined)
          return sender.onDone(this.noteFailure(request, { problem, mayHaveArrived: false }));
        this.noteSuccess("in UDP mode");
        sender.onDone(undefined);
      },
    });
  }

  private noteSuccess(status: string): void {
    this.status = status;
    if (this.#failuresInARow === 0) return;
    if (this.isLost) this.#owner.devices.log("the server is back");
    this.#failuresInARow = 0;
    this.isLost = false;
    this.#owner.onServerBack();
  }

  private noteFailure(request: Request, failure: HttpFailure): HttpFailure {
    const { devices, settings, addressing } = this.#owner;
    const port = settings.values.UDP === 1 ? settings.values.UDPPT : settings.values.PT;
    this.unreportedFailures++;
    this.status = `failing: ${failure.problem}`;
    devices.log(`${request.cmd} to ${addressing.current.server}:${port} failed: ${failure.problem}`);
    addressing.serverFailed();
    if (++this.#failuresInARow >= settings.values.HRTR && !this.isLost) {
      this.isLost = true;
      devices.log("the server is lost");
      this.#owner.onServerLost();
    }
    return failure;
  }
}
