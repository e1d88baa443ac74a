// Stands in front of every web server on the LAN, and makes it slow, wrong or silent.
import { STATUS_CODES } from "node:http";
import type { BoardClock } from "../../clock";
import type { LanFaults } from "./faults";
import type { Caller, Service } from "./host";
import { ProxiedConnection } from "./proxied-connection";

/** A value for every request, with exceptions by `cmd`. */
class Rule<Value extends object | number | boolean> {
  readonly #byCmd = new Map<string | undefined, Value | undefined>();

  get isInUse(): boolean {
    return [...this.#byCmd.values()].some(Boolean);
  }

  /** With no `cmd`, it replaces the exceptions too. */
  set(value: Value | undefined, cmd?: string): void {
    if (cmd === undefined) this.#byCmd.clear();
    this.#byCmd.set(cmd, value);
  }

  for(cmd: string | undefined): Value | undefined {
    return this.#byCmd.get(this.#byCmd.has(cmd) ? cmd : undefined);
  }
}

/** While no rule is in use it takes no part, and the server has the reader's connection to itself. */
export class HttpProxy {
  /** Holds back the reply, whoever gives it. */
  readonly delayUs = new Rule<number>();
  /** Answers this share of the requests itself. The server never sees them. */
  readonly status = new Rule<{ code: number; share: number }>();
  /** Takes the request and does nothing with it. This comes before `status`. */
  readonly hangs = new Rule<boolean>();
  readonly #clock: BoardClock;
  readonly #faults: LanFaults;
  readonly #open = new Set<ProxiedConnection>();

  constructor(clock: BoardClock, faults: LanFaults) {
    this.#clock = clock;
    this.#faults = faults;
  }

  /** Then it accepts connections itself, since it must read a request to know whether the server may see it. */
  get intercepts(): boolean {
    return this.status.isInUse || this.hangs.isInUse;
  }

  /** The reader's end of each connection that passes through it. */
  get readerPorts(): number[] {
    return [...this.#open].filter(({ isEnded }) => !isEnded).map(({ readerPort }) => readerPort);
  }

  inFrontOf(server: Service): Service {
    if (this.intercepts) return (caller) => this.#intercept(caller, server);
    if (!this.delayUs.isInUse) return server;
    return (caller) => server({ ...caller, accept: () => this.#accept(caller).handOver() });
  }

  #intercept(caller: Caller, server: Service): void {
    const connection = this.#accept(caller, (request) => {
      const cmd = cmdOf(request);
      if (this.hangs.for(cmd)) return;
      const status = this.status.for(cmd);
      if (!status || !this.#faults.happens(status.share))
        return server({
          port: caller.port,
          accept: () => connection.handOver(),
          refuse: () => connection.reset(),
        });
      connection.write(responseTo(request, status.code));
      connection.finish();
    });
  }

  #accept(caller: Caller, onRequest?: (request: string) => void): ProxiedConnection {
    for (const each of this.#open) if (each.isEnded) this.#open.delete(each);
    const connection = new ProxiedConnection(caller, this.#clock, (request) => {
      connection.delayUs = this.delayUs.for(cmdOf(request)) ?? 0;
      onRequest?.(request);
    });
    this.#open.add(connection);
    return connection;
  }
}

const cmdOf = (request: string): string | undefined => /^\S+ \S*?[?&]cmd=(\w+)/.exec(request)?.[1];

function responseTo(request: string, code: number): Uint8Array {
  const lines = [
    `HTTP/1.1 ${code} ${STATUS_CODES[code] ?? "Unknown"}`,
    "Content-Length: 0",
    "Connection: close",
  ];
  if (code >= 300 && code < 400) {
    // The commonest redirect: to the same page, over HTTPS.
    const host = /^host: *([^\s:]+)/im.exec(request)?.[1] ?? "moved.example";
    lines.push(`Location: https://${host}${/^\S+ (\/\S*)/.exec(request)?.[1] ?? "/"}`);
  }
  return Buffer.from(`${lines.join("\r\n")}\r\n\r\n`, "latin1");
}
