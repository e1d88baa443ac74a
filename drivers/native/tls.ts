import type { TlsEngine, TlsProgress, Trust } from "../../protocol/net/tls-engine";
import { type Natives, TLS_OUTPUT_BYTES, TLS_PROGRESS, TlsEnding } from "./natives";

const HOUR_MS = 3_600_000;
// Room for what a record adds to its content, and so for an alert.
const RECORD_EXTRA_BYTES = 64;

/** The host's task cannot be interrupted, so a handshake that is given up must finish its step before the next begins. */
export class NativeTls implements TlsEngine {
  readonly #call: Natives["tls"];
  readonly #handler: number;
  #isWorking = false;
  #onProgress: ((progress: TlsProgress) => void) | undefined;
  #afterwards: (() => void) | undefined;

  constructor(natives: Natives, handlers: (() => void)[], handler: number) {
    this.#call = natives.tls;
    this.#handler = handler;
    handlers[handler] = this.noteStep.bind(this);
  }

  begin(host: string, trust: Trust, onProgress: (progress: TlsProgress) => void): void {
    if (this.#isWorking) return void (this.#afterwards = () => this.begin(host, trust, onProgress));
    this.#isWorking = true;
    this.#onProgress = onProgress;
    this.#call("begin", host, trust.pins, trust.authorities, this.#handler);
  }

  proceed(received: Uint8Array): void {
    this.#isWorking = true;
    this.#call("proceed", received);
  }

  output(plain?: Uint8Array): Uint8Array {
    const into = new Uint8Array(plain ? plain.length + RECORD_EXTRA_BYTES : TLS_OUTPUT_BYTES);
    return into.subarray(0, this.#call("output", into, plain));
  }

  decrypt(count: number, received?: Uint8Array): Uint8Array | "closed" | "broken" {
    const into = new Uint8Array(count);
    const length = this.#call("decrypt", into, received);
    if (length >= 0) return into.subarray(0, length);
    return length === TlsEnding.closed ? "closed" : "broken";
  }

  validity(): { fromMs: number; toMs: number } {
    return { fromMs: HOUR_MS * this.#call("validFromHour"), toMs: HOUR_MS * this.#call("validToHour") };
  }

  errorCode(): number {
    return this.#call("errorCode");
  }

  end(): Uint8Array {
    const into = new Uint8Array(RECORD_EXTRA_BYTES);
    this.#onProgress = undefined;
    if (this.#isWorking) this.#afterwards = () => this.end();
    return into.subarray(0, this.#isWorking ? 0 : this.#call("end", into));
  }

  forgetSessions(): void {
    this.#call("forgetSessions");
  }

  private noteStep(): void {
    const progress = TLS_PROGRESS[this.#call("progress")];
    const afterwards = this.#afterwards;
    this.#isWorking = false;
    this.#afterwards = undefined;
    if (afterwards) afterwards();
    else this.#onProgress?.(progress);
  }
}
