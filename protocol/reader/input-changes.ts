import type { Timers } from "../runtime";
import type { Contacts, InputLevels } from "./devices";
import type { DoorEvent, ReaderEvents } from "./events";

interface Options {
  readonly inputs: InputLevels;
  readonly events: ReaderEvents;
  readonly timers: Timers;
}

/** Tells of each change of an input, except where the door logic has taken the input over. */
export class InputChanges {
  /** Gets the input's number, and returns true if it will itself report what the change means. */
  interpret: ((input: number) => boolean) | undefined;
  readonly #options: Options;
  #levels: Contacts;

  constructor(options: Options) {
    this.#options = options;
    this.#levels = options.inputs.levels();
  }

  levelOf(input: number): number {
    return (this.#levels >> (input - 1)) & 1;
  }

  noteChange(): void {
    const levels = this.#options.inputs.levels();
    // One input changes at a time, and its bit has the value of its number.
    const input = levels ^ this.#levels;
    this.#levels = levels;
    if (!this.interpret?.(input)) this.report();
  }

  report(event?: DoorEvent, atMs = this.#options.timers.now()): void {
    this.#options.events.inputChanged.tell({ atMs, contacts: this.#levels, event });
  }
}
