import { Misuse } from "../../errors";

export type Level = 0 | 1;

/** A wire. */
export class Line {
  #level: Level;
  readonly #watchers = new Set<(level: Level) => void>();

  constructor(level: Level) {
    this.#level = level;
  }

  get level(): Level {
    return this.#level;
  }

  set(level: Level): void {
    if (level === this.#level) return;
    this.#level = level;
    for (const watcher of this.#watchers) watcher(level);
  }

  /** Returns the function that stops watching. */
  watch(watcher: (level: Level) => void): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }
}

/** A processor pin used as an output. From a reset until it is enabled, its pull resistor sets the level. */
export class OutputPin {
  readonly line: Line;
  readonly #name: string;
  readonly #pull: Level;
  #latch: Level | undefined;
  #isDriving = false;

  constructor(name: string, pull: Level) {
    this.line = new Line(pull);
    this.#name = name;
    this.#pull = pull;
  }

  write(level: Level): void {
    this.#latch = level;
    if (this.#isDriving) this.line.set(level);
  }

  enable(): void {
    if (this.#latch === undefined)
      throw new Misuse(`the ${this.#name} pin was made an output before its level was set`);
    this.#isDriving = true;
    this.line.set(this.#latch);
  }

  float(): void {
    this.#isDriving = false;
    this.#latch = undefined;
    this.line.set(this.#pull);
  }
}
