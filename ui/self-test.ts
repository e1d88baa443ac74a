import type { Timers } from "../protocol/runtime";
import {
  type ChipParts,
  testEthernet,
  testMemory,
  testNfcChip,
  testSdCard,
  testSupply,
} from "./self-test-chips";
import { type DoorParts, testInputs, testJumpers, testRelay, testSignals } from "./self-test-door";
import { SelfTestRun } from "./self-test-run";

type Parts = ChipParts & DoorParts & { readonly timers: Timers };
type Step = (run: SelfTestRun, parts: Parts) => Promise<void> | void;

const STEPS: Readonly<Record<"board" | "relay", readonly Step[]>> = Object.freeze({
  board: Object.freeze([
    testSupply,
    testNfcChip,
    testEthernet,
    testMemory,
    testSdCard,
    testJumpers,
    testSignals,
    testInputs,
  ]),
  relay: Object.freeze([testRelay]),
});

/** Goes through the board's parts beside the reader's ordinary work, and names the likely wire for each fault. */
export class SelfTest {
  readonly #parts: Parts;
  #run: SelfTestRun | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  start(subject: keyof typeof STEPS, print: (line: string) => void): void {
    if (this.#run) return print("self-test: one is still running; Ctrl-C stops it");
    this.#run = new SelfTestRun(this.#parts.timers, print);
    this.#run.say("self-test: started");
    void this.perform(STEPS[subject], this.#run);
  }

  stop(): void {
    if (this.#run) this.#run.isStopped = true;
  }

  private async perform(steps: readonly Step[], run: SelfTestRun): Promise<void> {
    for (let index = 0; index < steps.length; index++) {
      // Each step gets a turn of script to itself.
      await this.#parts.timers.sleep(0);
      if (run.isStopped) break;
      await steps[index](run, this.#parts);
    }
    this.#run = undefined;
    run.say(`self-test: finished, ${run.faults} ${run.faults === 1 ? "fault" : "faults"} found`);
  }
}
