import type { Addressing } from "../net/addressing";
import { sendDatagram } from "../net/datagram";
import { HttpExchange, type HttpFailure, type HttpOutcome } from "../net/http-exchange";
import { bytesOf, hexOf } from "../text";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import { Seal, SIGNATURE_LINE_LENGTH, type Signer } from "./extensions/signing";
import { Reply } from "./reply";
import type { Request, RequestComposer } from "./requests";
import type { TapRecord } from "./tap-log";
import { UdpMessages } from "./udp-messages";

/** `status` is the reply's, if there was one and the request has not failed. */
export type OnDone = (failure: HttpFailure | undefined, status?: number) => void;

interface Options {
  devices: Pick<Devices, "network" | "timers" | "log" | "macAddress">;
  settings: SettingValues;
  addressing: Addressing;
  composer: RequestComposer;
  extensions: { readonly signer: Signer | undefined; readonly isKeyMissing: boolean };
  onReply(request: Request, reply: Reply): void;
  /** HRTR requests in a row have failed. */
  onLost(): void;
  /** A request has got through after one that failed. */
  onBack(): void;
}

/** The server, as far as the reader can tell: sends one request, and keeps count of the failures. */
export class Server {
  /** The last HRTR requests have all failed. */
  isLost = false;
  status = "not asked yet";
  /** Called for a 2xx reply to a request that left after this was set, before the reply is obeyed. */
  onReached: (() => void) | undefined;
  readonly #options: Options;
  #udpMessages: UdpMessages | undefined;
  /** Requests that wait for DHCP or DNS, in order. */
  #waiting: (() => void)[] = [];
  #tapExchange: HttpExchange | undefined;
  #failuresInARow = 0;
  /** Since the last heartbeat that got through, which is what RE reports. */
  #unreportedFailures = 0;

  constructor(options: Options) {
    this.#options = options;
  }

  /** The last request has failed. */
  get isFailing(): boolean {
    return this.#failuresInARow > 0;
  }

  /** Calls `onDone` exactly once, and never from inside this call. */
  send(request: Request, onDone: OnDone): void {
    const { addressing, settings } = this.#options;
    if (!addressing.isUsable) this.sendOnceAddressed(request, onDone);
    else if (settings.UDP === 1) this.sendDatagram(request, onDone);
    else this.sendHttp(request, onDone);
  }

  /** Resolves to the reply's status, or rejects if the request has failed. */
  sendStored(record: TapRecord): Promise<number> {
    return new Promise((resolve, reject) =>
      this.send({ cmd: "CB", record }, (failure, status) => {
        if (status === undefined) reject(new Error(failure?.problem ?? "UDP mode has no CB"));
        else resolve(status);
      }),
    );
  }

  /** Stops waiting for the tap that is under way. */
  abandonTap(): void {
    this.#tapExchange?.abandon("too many taps are waiting");
    this.releaseWaiting();
  }

  /** Sends the requests that wait for the reader's addresses, or fails them if it has none. */
  releaseWaiting(): void {
    for (const release of this.#waiting) release();
  }

  private sendOnceAddressed(request: Request, onDone: OnDone): void {
    const { devices, settings, addressing } = this.#options;
    const release = (): void => {
      deadline.cancel();
      this.#waiting = this.#waiting.filter((each) => each !== release);
      if (addressing.isUsable) this.send(request, onDone);
      else onDone(this.noteFailure(request, { problem: addressing.status, mayHaveArrived: false }));
    };
    const deadline = devices.timers.create(release);
    deadline.start(1000 * settings.HRTM);
    this.#waiting = this.#waiting.concat(release);
  }

  private sendHttp(request: Request, onDone: OnDone): void {
    const { devices, settings, addressing, composer, extensions } = this.#options;
    const { onReached } = this;
    const reported = request.cmd === "HB" ? this.#unreportedFailures : 0;
    const seal = extensions.signer && new Seal(extensions.signer);
    const reply = new Reply(seal, request.cmd === "LS");
    const finish = (outcome: HttpOutcome): void => {
      if ("uid" in request) this.#tapExchange = undefined;
      if ("problem" in outcome) return onDone(this.noteFailure(request, outcome));
      const { status } = outcome;
      const problem = this.faultIn(status, reply, seal);
      if (problem) return onDone(this.noteFailure(request, { problem, mayHaveArrived: true }));
      if (status < 300) onReached?.();
      if (status >= 300) devices.log(`${request.cmd} got status ${status}, so the reply is not obeyed`);
      else if (!reply.isEmpty) this.#options.onReply(request, reply);
      this.#unreportedFailures -= reported;
      this.noteSuccess("answering");
      onDone(undefined, status);
    };
    const exchange = new HttpExchange({
      network: devices.network,
      timers: devices.timers,
      address: addressing.current.server,
      port: settings.PT,
      timeoutMs: 1000 * settings.HRTM,
      composeRequest: () => composer.compose(request, reported, seal),
      body: reply,
      extraBytes: seal && SIGNATURE_LINE_LENGTH,
      onDone: finish,
    });
    if ("uid" in request) this.#tapExchange = exchange;
  }

  // Only a 2xx reply can bear a signature. A forged 404 must not pass for an answer, or it would keep a tap from the log.
  private faultIn(status: number, reply: Reply, seal: Seal | undefined): string | undefined {
    if (status >= (seal ? 300 : 500)) return `status ${status}`;
    if (seal) return reply.authenticate(seal);
    const { signer, isKeyMissing } = this.#options.extensions;
    if (isKeyMissing) return "signing is on, but its key cannot be read";
    return signer && "it was sent before signing came on";
  }

  private sendDatagram(request: Request, onDone: OnDone): void {
    const { devices, settings, addressing, extensions } = this.#options;
    const { network, timers } = devices;
    const text = (this.#udpMessages ??= new UdpMessages(hexOf(devices.macAddress))).textFor(request);
    if (text === undefined) return timers.create(() => onDone(undefined)).start(0);
    sendDatagram({
      network,
      timers,
      address: addressing.current.server,
      port: settings.UDPPT,
      bytes: bytesOf(extensions.signer?.signMessage(text) ?? text),
      timeoutMs: 1000 * settings.HRTM,
      onDone: (problem) => {
        if (problem !== undefined)
          return onDone(this.noteFailure(request, { problem, mayHaveArrived: false }));
        this.noteSuccess("in UDP mode");
        onDone(undefined);
      },
    });
  }

  private noteSuccess(status: string): void {
    this.status = status;
    if (this.#failuresInARow === 0) return;
    if (this.isLost) this.#options.devices.log("the server is back");
    this.#failuresInARow = 0;
    this.isLost = false;
    this.#options.onBack();
  }

  private noteFailure(request: Request, failure: HttpFailure): HttpFailure {
    const { devices, settings, addressing } = this.#options;
    const port = settings.UDP === 1 ? settings.UDPPT : settings.PT;
    this.#unreportedFailures++;
    this.status = `failing: ${failure.problem}`;
    devices.log(`${request.cmd} to ${addressing.current.server}:${port} failed: ${failure.problem}`);
    addressing.serverFailed();
    if (++this.#failuresInARow >= settings.HRTR && !this.isLost) {
      this.isLost = true;
      devices.log("the server is lost");
      this.#options.onLost();
    }
    return failure;
  }
}
