import type { Field } from "../../cards/field";
import type { BoardClock } from "../../../clock";
import { Misuse } from "../../../errors";
import { Pn532Core } from "./core";
import { decodeFrame, ERROR_FRAME, splitFrame } from "./frames";

// The host lives by the wall clock. A command gets this much board time at once, and more as real time passes.
const STRETCH_MS = 100;

export interface UartOptions {
  readonly clock: BoardClock;
  readonly field: Field;
  write(bytes: Uint8Array): void;
  /** The host asked for something that is not allowed or not modelled, and got the error frame. */
  onMisuse(message: string): void;
}

/** NXP PN532 on its UART link, for a host that is a real program. It drives the clock itself. */
export class Pn532Uart {
  readonly #options: UartOptions;
  readonly #core: Pn532Core;
  #unread: Uint8Array = new Uint8Array(0);
  #timer: NodeJS.Timeout | undefined;

  constructor(options: UartOptions) {
    this.#options = options;
    this.#core = new Pn532Core(options.clock, options.field, { send: (frame) => options.write(frame) });
  }

  receive(bytes: Uint8Array): void {
    this.#unread = Buffer.concat([this.#unread, bytes]);
    for (;;) {
      const { frame, rest } = splitFrame(this.#unread);
      this.#unread = rest;
      if (!frame) return;
      this.#core.receive(decodeFrame(frame));
      this.#run();
    }
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#core.abort();
  }

  #run(): void {
    clearTimeout(this.#timer);
    try {
      this.#options.clock.spend(1000 * STRETCH_MS);
    } catch (error) {
      if (!(error instanceof Misuse)) throw error;
      this.#options.onMisuse(error.message);
      this.#options.write(ERROR_FRAME);
    }
    if (this.#core.isWorking) this.#timer = setTimeout(() => this.#run(), STRETCH_MS);
  }
}
