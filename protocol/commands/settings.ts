import { Channel } from "../channel";
import type { Log, Timer, Timers } from "../runtime";
import { messageOf } from "../text";
import { type Command, type CommandGroup, isPersistent, type ValuesOf } from "./definition";
import type { Instruction } from "./instructions";
import type { Value } from "./syntax";
import type { CommandTable } from "./table";

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 600_000;

export type StoredSettings = ReadonlyMap<string, string>;

/** Both calls reject with the cause, and then have changed everything or nothing. */
export interface SettingsStorage {
  /** Undefined removes a name. Resolves to all that is stored, and writes only if something differs. */
  update(changes: ReadonlyMap<string, string | undefined>): Promise<StoredSettings>;
  /** Keeps the names that begin with `#`, which are counters and not settings. */
  clear(): Promise<void>;
}

interface Options {
  readonly table: CommandTable;
  readonly storage: SettingsStorage;
  readonly timers: Timers;
  readonly log: Log;
}

/** The settings in force. A change applies at once, and reaches storage in the background. */
export class Settings {
  readonly values: Readonly<Record<string, Value>>;
  readonly changed = new Channel<Command>();
  /** Storage has been read or written, or has failed to be. */
  readonly synced = new Channel();
  readonly #options: Options;
  readonly #nextSync: Timer;
  /** Undefined until storage has been read. Only values that differ from the factory's are stored. */
  #stored: StoredSettings | undefined;
  readonly #unsaved = new Map<string, string | undefined>();
  #mustClear = false;
  #isSyncing = false;
  #retryMs = FIRST_RETRY_MS;
  #problem: string | undefined;

  constructor(options: Options) {
    this.#options = options;
    this.values = Object.create(options.table.factoryValues) as Settings["values"];
    this.#nextSync = options.timers.create(this.sync, this);
  }

  /** The values of one group's settings. The object stays up to date, so it can be kept. */
  of<Group extends CommandGroup<never>>(_group: Group): ValuesOf<Group> {
    return this.values as ValuesOf<Group>;
  }

  get(command: Command): Value {
    return this.values[command.name];
  }

  get isBeingCleared(): boolean {
    return this.#mustClear;
  }

  get hasBeenRead(): boolean {
    return this.#stored !== undefined;
  }

  /** True while a write is under way or about to start. A failed one that waits to be retried does not count. */
  get isBusy(): boolean {
    return this.#isSyncing || (this.#nextSync.isRunning && this.#problem === undefined);
  }

  get isSaved(): boolean {
    return this.#problem === undefined && !this.isBusy;
  }

  /** What storage holds under this name, which may lag behind the value in force. */
  storedText(name: string): string | undefined {
    return this.#stored?.get(name);
  }

  get problem(): string | undefined {
    return this.#problem;
  }

  get status(): string {
    return this.#problem ?? (this.isSaved ? "saved" : "being saved");
  }

  set({ command, value, isTemporary }: Instruction): void {
    this.put(command, value);
    if (isTemporary || !isPersistent(command)) return;
    this.store(command.name, value === command.factory ? undefined : String(value));
  }

  /** Undefined removes the name. */
  store(name: string, text: string | undefined): void {
    const isKept = this.#unsaved.has(name)
      ? this.#unsaved.get(name) === text
      : this.#stored && this.#stored.get(name) === text;
    if (isKept) return;
    this.#unsaved.set(name, text);
    // By timer, so that all of one reply's changes are written together.
    if (!this.#nextSync.isRunning) this.#nextSync.start(0);
  }

  /** Takes effect with the next sync. */
  restoreFactory(): void {
    this.#mustClear = true;
    for (const name of [...this.#unsaved.keys()]) if (!name.startsWith("#")) this.#unsaved.delete(name);
    this.#nextSync.start(0);
  }

  /** Reads what is stored and writes what has changed. If that fails, it says why and tries again later. */
  async sync(): Promise<void> {
    if (this.#isSyncing) return;
    const { storage, timers, log } = this.#options;
    this.#isSyncing = true;
    this.#nextSync.cancel();
    try {
      do {
        // Storage calls nest deeply, so they start from an empty stack.
        await timers.sleep(0);
        if (this.#mustClear) await this.clear();
        const changes = new Map(this.#unsaved);
        this.adopt(await storage.update(changes));
        this.noteSaved(changes);
        this.synced.tell();
      } while (this.#mustClear || this.#unsaved.size > 0);
      this.#problem = undefined;
      this.#retryMs = FIRST_RETRY_MS;
    } catch (error) {
      this.#problem = `cannot ${this.#stored ? "save" : "read"} the settings: ${messageOf(error)}`;
      log(this.#problem);
      this.synced.tell();
      this.#nextSync.start(this.#retryMs);
      this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    }
    this.#isSyncing = false;
  }

  private async clear(): Promise<void> {
    await this.#options.storage.clear();
    this.#mustClear = false;
    this.#options.log("the factory settings are restored");
  }

  private noteSaved(changes: ReadonlyMap<string, string | undefined>): void {
    for (const [name, text] of changes) if (this.#unsaved.get(name) === text) this.#unsaved.delete(name);
  }

  private adopt(stored: StoredSettings): void {
    const before = this.#stored;
    if (stored === before) return;
    this.#stored = stored;
    for (const command of this.#options.table.commands) {
      const text = stored.get(command.name);
      if (text === before?.get(command.name) || !isPersistent(command) || this.#unsaved.has(command.name))
        continue;
      const value = text === undefined ? command.factory : command.syntax.parse(text);
      if (value === undefined) this.#options.log(`the stored ${command.name} is invalid, and is not used`);
      else this.put(command, value);
    }
  }

  private put(command: Command, value: Value): void {
    if (this.get(command) === value) return;
    Object.defineProperty(this.values, command.name, { value, configurable: true });
    this.changed.tell(command);
  }
}
