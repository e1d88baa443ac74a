import { join } from "node:path";
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Input, Order, Report, Role } from "./orders";

const LONGEST_WAIT_MS = 30_000;

let thread: { readonly port: MessagePort; readonly signal: Int32Array } | undefined;
let lastId = 0;

/** One end of a TLS connection, by Node's own TLS, that answers at once. It has no socket: the caller carries the bytes. */
export class TlsEnd {
  readonly #id = ++lastId;
  #role: Role | undefined;

  constructor(role: Role) {
    this.#role = role;
  }

  /** A client's first step needs no input, and gives its hello. */
  step(input: Input = {}): Report {
    const role = this.#role;
    this.#role = undefined;
    return ask({ ...input, id: this.#id, role });
  }
}

function ask(order: Order): Report {
  const { port, signal } = (thread ??= startThread());
  Atomics.store(signal, 0, 0);
  port.postMessage(order);
  // The notice of the last answer may come only now.
  while (Atomics.load(signal, 0) === 0)
    if (Atomics.wait(signal, 0, 0, LONGEST_WAIT_MS) === "timed-out")
      throw new Error("the TLS thread does not answer");
  const answer = receiveMessageOnPort(port)?.message as Report | { failure: string };
  if ("failure" in answer) throw new Error(`the TLS thread failed: ${answer.failure}`);
  return answer;
}

function startThread(): NonNullable<typeof thread> {
  const { port1, port2 } = new MessageChannel();
  const signal = new Int32Array(new SharedArrayBuffer(4));
  const options = { workerData: { port: port2, signal }, transferList: [port2], execArgv: [] };
  new Worker(join(__dirname, "worker.js"), options).unref();
  return { port: port1, signal };
}
