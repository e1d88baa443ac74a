import type { BoardClock } from "../clock";
import { XsAbort } from "../errors";
import { addon, type Host, type Machine } from "./addon";
import { CostUs } from "./costs";
import type { Firmware } from "./firmware";

/** Unwinds whatever was running when the power went or the processor was reset. */
class Halted extends Error {}

export interface WorkMeter {
  bytecodes: number;
  /** What each costs in board time. */
  readonly bytecodeUs: number;
  /** Set this to 0 to have it measured. That collects garbage at every native call, and is slow. */
  peakHeapBytes?: number;
  /** The polling core has something to tell script. */
  onCoreReport?(): void;
}

/** The processor from one reset to the next: an XS machine, and the events that wait for it. */
export class Processor {
  readonly #clock: BoardClock;
  readonly #meter: WorkMeter;
  readonly #machine: Machine;
  readonly #jobs: (number | string[])[] = [];
  #natives: ((...args: unknown[]) => unknown)[] = [];
  #bootloader: (() => void) | undefined;
  #isRunning = false;
  #isHalted = false;

  constructor(clock: BoardClock, { image, heap }: Firmware, meter: WorkMeter) {
    this.#clock = clock;
    this.#meter = meter;
    this.#machine = addon().createMachine(image, heap.chunkBytes, heap.slots, heap.stackSlots);
  }

  /** `bootloader` runs first, and may spend time. */
  boot(natives: object, bootloader: () => void): void {
    this.#bootloader = bootloader;
    this.#natives = Object.values(natives);
    this.#jobs.push(Object.keys(natives));
  }

  /** A handler that already waits is not queued twice, as an interrupt flag is not. */
  post(handler: number): void {
    if (!this.#isHalted && !this.#jobs.includes(handler)) this.#jobs.push(handler);
  }

  /** Runs one waiting job to its end, if there is one. Throws XsAbort if the machine aborts. */
  runJob(): boolean {
    const job = this.#jobs.shift();
    if (job === undefined) return false;
    this.#isRunning = true;
    try {
      this.untilHalted(() => {
        if (Array.isArray(job)) this.#bootloader?.();
        this.spend(CostUs.taskSwitch);
        const failure = addon().runMachine(this.#machine, this.#host, job);
        if (failure !== undefined) throw new XsAbort(failure);
      });
    } catch (error) {
      this.halt();
      throw error;
    } finally {
      this.#isRunning = false;
      if (this.#isHalted) addon().destroyMachine(this.#machine);
    }
    return true;
  }

  /** Lets time pass, and does not return if the processor stops meanwhile. Call it inside untilHalted. */
  readonly spend = (durationUs: number): void => {
    this.#clock.spend(durationUs);
    this.stopIfHalted();
  };

  stopIfHalted(): void {
    if (this.#isHalted) throw new Halted();
  }

  untilHalted(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof Halted)) throw error;
    }
  }

  halt(): void {
    this.#isHalted = true;
    this.#jobs.length = 0;
    if (!this.#isRunning) addon().destroyMachine(this.#machine);
  }

  collectGarbage(): void {
    this.liveHeapBytes();
    this.spend(CostUs.garbageCollection);
  }

  /** What would survive a garbage collection, in the ESP32's terms. */
  liveHeapBytes(): number {
    if (this.#isHalted) throw new Error("the processor is not running");
    return addon().liveBytes(this.#machine);
  }

  readonly #host: Host = (bytecodes, collections, native, ...args) => {
    const meter = this.#meter;
    meter.bytecodes += bytecodes;
    let durationUs = bytecodes * meter.bytecodeUs + (native < 0 ? 0 : CostUs.nativeCall);
    if (meter.peakHeapBytes === undefined) durationUs += collections * CostUs.garbageCollection;
    else if (native >= 0) meter.peakHeapBytes = Math.max(meter.peakHeapBytes, this.liveHeapBytes());
    this.spend(durationUs);
    const result = native < 0 ? undefined : this.#natives[native](...args);
    this.stopIfHalted();
    return result;
  };
}
