import type { BoardClock } from "../clock";
import type { Observe } from "../trace";
import type { Hardware } from "./hardware";

/** What a processor is wired to. */
export interface Wiring {
  clock: BoardClock;
  hardware: Hardware;
  observe: Observe;
}

/** A processor that has power: XS on this PC, or a bench device. */
export interface Running {
  /** Runs one piece of waiting script to its end, if there is one. */
  runJob(): boolean;
  liveHeapBytes(): number;
  /** At the serial console. */
  type(bytes: Uint8Array): void;
  stop(): void;
}
