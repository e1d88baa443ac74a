import type { Timer } from "../../runtime";
import type { Command } from "../commands";
import type { Instruction } from "../instructions";
import type { Value } from "../syntax";
import type { Parts } from "./parts";

const PROBE_EVERY_MS = 2000;

/** Network changes that are in force but not stored, so that a power cut undoes them as the deadline does. */
export class NetworkTrial {
  readonly #parts: Parts;
  readonly #onUndone: (name: string) => void;
  readonly #oldValues = new Map<Command, Value>();
  readonly #deadline: Timer;
  readonly #nextProbe: Timer;
  #isProbing = false;

  constructor(parts: Parts, onUndone: (name: string) => void) {
    this.#parts = parts;
    this.#onUndone = onUndone;
    this.#deadline = parts.devices.timers.create(this.undo, this);
    this.#nextProbe = parts.devices.timers.create(this.probe, this);
  }

  get isRunning(): boolean {
    return this.#deadline.isRunning;
  }

  includes(command: Command): boolean {
    return this.#oldValues.has(command);
  }

  /** False if there is nothing to try, since the value is the proven one. */
  admit({ command, value }: Instruction): boolean {
    const { settings, server } = this.#parts;
    if (value === settings.get(command)) return this.includes(command);
    if (!this.includes(command)) this.#oldValues.set(command, settings.get(command));
    settings.set({ command, value, isTemporary: true });
    this.#deadline.start(1000 * settings.values.NTRIAL);
    this.#nextProbe.start(0);
    // A request that left before the latest change proves nothing about it.
    const onReached = (): void => {
      if (server.onReached === onReached) this.keep();
    };
    server.onReached = onReached;
    return true;
  }

  /** UDP mode has no replies, so there a ping from the server is the only sign that it hears the reader. */
  notePing(source: string): void {
    const { settings, addressing } = this.#parts;
    if (settings.values.UDP === 1 && source === addressing.current.server) this.keep();
  }

  keep(): void {
    if (!this.isRunning) return;
    const { settings, devices } = this.#parts;
    for (const command of this.#oldValues.keys())
      settings.set({ command, value: settings.get(command), isTemporary: false });
    devices.log(`kept the change of ${this.end().join(", ")}`);
  }

  private undo(): void {
    const { settings, devices } = this.#parts;
    for (const [command, value] of this.#oldValues) settings.set({ command, value, isTemporary: true });
    const names = this.end();
    devices.log(`undid the change of ${names.join(", ")}: the server was not reached`);
    this.#onUndone(names[0]);
  }

  /** Returns the names that were on trial. */
  private end(): string[] {
    const names = [...this.#oldValues.keys()].map(({ name }) => name);
    this.#oldValues.clear();
    this.#deadline.cancel();
    this.#nextProbe.cancel();
    this.#parts.server.onReached = undefined;
    return names;
  }

  private probe(): void {
    const { outbox } = this.#parts;
    this.#nextProbe.start(PROBE_EVERY_MS);
    if (this.#isProbing) return outbox.housekeeping.hurry();
    this.#isProbing = true;
    outbox.housekeeping.addChore({ cmd: "HB", onDone: () => (this.#isProbing = false) });
  }
}
