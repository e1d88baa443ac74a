import { HttpExchange, type HttpFailure, type HttpOutcome } from "../net/http-exchange";
import type { SettingValues } from "./commands";
import type { Devices } from "./devices";
import { Reply } from "./reply";
import type { Request, RequestComposer } from "./requests";

interface Options {
  devices: Pick<Devices, "network" | "timers" | "log">;
  settings: SettingValues;
  composer: RequestComposer;
  onReply(request: Request, reply: Reply): void;
  /** HRTR requests in a row have failed. */
  onLost(): void;
  /** A request has got through after one that failed. */
  onBack(): void;
}

/** The web server, as far as the reader can tell: sends one request, and keeps count of the failures. */
export class Server {
  readonly #options: Options;
  #failuresInARow = 0;
  /** Since the last heartbeat that got through, which is what RE reports. */
  #unreportedFailures = 0;
  #isLost = false;
  #status = "not asked yet";

  constructor(options: Options) {
    this.#options = options;
  }

  get status(): string {
    return this.#status;
  }

  send(request: Request, onDone: (failure: HttpFailure | undefined) => void): void {
    const { devices, settings, composer } = this.#options;
    const reported = request.cmd === "HB" ? this.#unreportedFailures : 0;
    const reply = new Reply();
    new HttpExchange({
      network: devices.network,
      timers: devices.timers,
      address: settings.WS,
      port: settings.PT,
      timeoutMs: 1000 * settings.HRTM,
      composeRequest: () => composer.compose(request, reported),
      body: reply,
      onDone: (outcome) => {
        const failure = failureIn(outcome);
        if (failure) {
          this.#noteFailure(request, failure);
        } else if ("status" in outcome) {
          if (outcome.status < 300) this.#options.onReply(request, reply);
          else devices.log(`${request.cmd} got status ${outcome.status}, so the reply is not obeyed`);
          this.#noteSuccess(reported);
        }
        onDone(failure);
      },
    });
  }

  #noteSuccess(reportedFailures: number): void {
    this.#unreportedFailures -= reportedFailures;
    this.#status = "answering";
    if (this.#failuresInARow === 0) return;
    if (this.#isLost) this.#options.devices.log("the server is back");
    this.#failuresInARow = 0;
    this.#isLost = false;
    this.#options.onBack();
  }

  #noteFailure(request: Request, { problem }: HttpFailure): void {
    const { devices, settings } = this.#options;
    this.#unreportedFailures++;
    this.#status = `failing: ${problem}`;
    devices.log(`${request.cmd} to ${settings.WS}:${settings.PT} failed: ${problem}`);
    if (++this.#failuresInARow < settings.HRTR || this.#isLost) return;
    this.#isLost = true;
    devices.log("the server is lost");
    this.#options.onLost();
  }
}

function failureIn(outcome: HttpOutcome): HttpFailure | undefined {
  if (!("status" in outcome)) return outcome;
  return outcome.status >= 500 ? { problem: `status ${outcome.status}`, mayHaveArrived: true } : undefined;
}
