// The natives behind Board.openTls. Node's TLS does the work, and the board is charged what an ESP32 would take.
import { X509Certificate } from "node:crypto";
import { isIPv4 } from "node:net";
import type { SecureContextOptions } from "node:tls";
import {
  type Natives,
  TLS_OUTPUT_BYTES,
  TLS_PROGRESS,
  type TlsCalls,
  TlsEnding,
} from "../../../drivers/native/natives";
import { TLS_PIECE_BYTES, type TlsProgress, type Trust } from "../../../protocol/net/tls-engine";
import type { BoardClock, Scheduled } from "../clock";
import type { Processor } from "../engine/processor";
import { Misuse } from "../errors";
import { ChainCheck, type Validity } from "./chain-check";
import { signatureCheckUs, TlsCostUs } from "./costs";
import type { Input, Report } from "./orders";
import type { SecureTraffic } from "./secure-traffic";
import { TlsEnd } from "./tls-end";

const HOUR_MS = 3_600_000;
const SESSIONS = 2;
const HANDSHAKE_RECORD = 22;
// What the ESP32's build offers.
const CONTEXT: SecureContextOptions = {
  minVersion: "TLSv1.2",
  maxVersion: "TLSv1.2",
  ciphers: [
    "ECDSA-AES128-GCM-SHA256",
    "RSA-AES128-GCM-SHA256",
    "ECDSA-AES256-GCM-SHA384",
    "RSA-AES256-GCM-SHA384",
  ]
    .map((suite) => `ECDHE-${suite}`)
    .join(":"),
  ecdhCurve: "P-256:P-384",
  ca: [],
};

/** A server that has passed the check. */
interface Known {
  readonly certificate: Buffer;
  readonly validity: Validity;
  readonly session: Uint8Array | undefined;
}

interface Options {
  readonly clock: BoardClock;
  readonly processor: Processor;
  readonly secureTraffic: SecureTraffic;
  readonly publicRoots: () => readonly string[];
}

export class TlsTask {
  readonly #options: Options;
  /** By host, the latest last. */
  readonly #known = new Map<string, Known>();
  #trust: Trust | undefined;
  #host = "";
  #handler = 0;
  #end: TlsEnd | undefined;
  #progress: TlsProgress = "wants more";
  #validity: Validity = { fromMs: 0, toMs: 0 };
  #output: Buffer = Buffer.alloc(0);
  #plain: Buffer = Buffer.alloc(0);
  #isClosed = false;
  #work: Scheduled | undefined;
  #isWorkDone = false;

  constructor(options: Options) {
    this.#options = options;
  }

  readonly native: Natives["tls"] = (call, ...args) => {
    if (call === "progress" ? !this.#isWorkDone : this.#work)
      throw new Misuse(`script made the TLS call ${call} out of turn`);
    return Reflect.apply(this.#calls[call], undefined, args) as never;
  };

  stop(): void {
    this.#work?.cancel();
    this.#close();
  }

  readonly #calls: TlsCalls = {
    begin: (host, pins, authorities, handler) => {
      this.#close();
      if (pins !== this.#trust?.pins || authorities !== this.#trust.authorities) this.#known.clear();
      [this.#host, this.#trust, this.#handler] = [host, { pins, authorities }, handler];
      const servername = isIPv4(host) ? undefined : host;
      this.#end = new TlsEnd({ context: CONTEXT, servername, session: this.#known.get(host)?.session });
      this.#shakeHands({});
    },
    proceed: (received) => this.#shakeHands({ received }),
    progress: () => {
      this.#work = undefined;
      this.#isWorkDone = false;
      if (this.#progress === "open") this.#options.secureTraffic.opened();
      return TLS_PROGRESS.indexOf(this.#progress);
    },
    output: (into, plain) => {
      if (plain && this.#progress === "open") {
        this.#chargeFor(plain);
        this.#step({ plain });
        this.#options.secureTraffic.sent(plain);
      }
      const count = this.#output.copy(into);
      this.#output = this.#output.subarray(count);
      return count;
    },
    decrypt: (into, received) => {
      if (received && this.#progress === "open") {
        this.#chargeFor(received);
        if (this.#step({ received }).error) this.#progress = "broken";
      }
      if (this.#progress !== "open") return TlsEnding.broken;
      const count = this.#plain.copy(into);
      if (count > 0) this.#options.secureTraffic.received(this.#plain.subarray(0, count));
      else this.#options.secureTraffic.drained();
      this.#plain = this.#plain.subarray(count);
      return count === 0 && this.#isClosed ? TlsEnding.closed : count;
    },
    validFromHour: () => Math.floor(this.#validity.fromMs / HOUR_MS),
    validToHour: () => Math.floor(this.#validity.toMs / HOUR_MS),
    // OpenSSL's reasons have no numbers in common with Mbed TLS's.
    errorCode: () => -1,
    end: (into) => {
      const saysGoodbye = this.#progress === "open";
      const goodbye = this.#close();
      return saysGoodbye ? Buffer.from(goodbye).copy(into) : 0;
    },
    forgetSessions: () => this.#known.clear(),
  };

  #step(input: Input): Report {
    if (!this.#end) throw new Misuse("script used TLS with no connection");
    if ((input.received ?? input.plain ?? []).length > TLS_PIECE_BYTES)
      throw new Misuse("script gave TLS more than its buffer holds");
    const report = this.#end.step(input);
    this.#output = Buffer.concat([this.#output, report.output]);
    this.#plain = Buffer.concat([this.#plain, report.plain]);
    this.#isClosed ||= report.isClosed === true;
    return this.#output.length > TLS_OUTPUT_BYTES ? { ...report, error: "too much to send" } : report;
  }

  #chargeFor(bytes: Uint8Array): void {
    this.#options.processor.spend(TlsCostUs.record + TlsCostUs.recordByte * bytes.length);
  }

  // The other core does this, so script carries on meanwhile.
  #shakeHands(input: Input): void {
    const { clock, processor } = this.#options;
    const { output, opened, error, isClosed } = this.#step(input);
    let tookUs: number = input.received ? TlsCostUs.step : TlsCostUs.hello;
    if (input.received && output[0] === HANDSHAKE_RECORD) tookUs += TlsCostUs.keyExchange;
    this.#progress = error || (isClosed && !opened) ? "broken" : "wants more";
    if (this.#progress === "broken") this.#known.delete(this.#host);
    else if (opened) tookUs += TlsCostUs.finish + this.#checkServer(opened);
    this.#work = clock.after(tookUs, () => {
      this.#isWorkDone = true;
      processor.post(this.#handler);
    });
  }

  /** Returns the time that it takes. */
  #checkServer({ chain, isResumed, session }: NonNullable<Report["opened"]>): number {
    const known = this.#known.get(this.#host);
    const certificates = chain.map((der) => new X509Certificate(der));
    const check = new ChainCheck(certificates, this.#options.publicRoots());
    const isKnown = known !== undefined && (isResumed || known.certificate.equals(certificates[0].raw));
    const verdict = isKnown ? known.validity : check.judge(this.#host, this.#trust as Trust);
    this.#known.delete(this.#host);
    this.#progress = typeof verdict === "string" ? verdict : "open";
    if (typeof verdict !== "string") {
      this.#validity = verdict;
      const certificate = isKnown ? known.certificate : certificates[0].raw;
      this.#known.set(this.#host, { certificate, validity: verdict, session });
      for (const host of [...this.#known.keys()].slice(0, -SESSIONS)) this.#known.delete(host);
    }
    if (isResumed) return 0;
    return (
      TlsCostUs.parseCertificate * chain.length + signatureCheckUs(certificates[0].publicKey) + check.spentUs
    );
  }

  /** Returns the goodbye. */
  #close(): Uint8Array {
    const goodbye = this.#end?.step({ closes: true }).output ?? new Uint8Array(0);
    this.#end = undefined;
    this.#progress = "wants more";
    this.#output = this.#plain = Buffer.alloc(0);
    this.#isClosed = false;
    this.#options.secureTraffic.closed();
    return goodbye;
  }
}
