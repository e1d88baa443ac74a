import type { BoardClock } from "../../clock";
import { type Level, Line } from "./pins";

/** A connection that can come loose. */
export class Wire {
  isLoose = false;
  /** What an input with no resistor reads while this wire is loose. It may settle either way. */
  floatsTo: Level = 0;
  readonly #clock: BoardClock;
  readonly #watchers: (() => void)[] = [];
  #pluggedInAtUs = -Infinity;

  constructor(clock: BoardClock) {
    this.#clock = clock;
  }

  unplug(floatsTo: Level = 0): void {
    this.floatsTo = floatsTo;
    this.#set(true);
  }

  plug(): void {
    if (this.isLoose) this.#pluggedInAtUs = this.#clock.nowUs;
    this.#set(false);
  }

  wasLooseWithin(us: number): boolean {
    return this.isLoose || this.#clock.nowUs - this.#pluggedInAtUs < us;
  }

  watch(watcher: () => void): void {
    this.#watchers.push(watcher);
  }

  /** The far end, which follows `source` while the wire is in, and otherwise rests where its resistor pulls it. */
  carry(source: Line, pull: Level): Line {
    const farEnd = new Line(source.level);
    const follow = (): void => farEnd.set(this.isLoose ? pull : source.level);
    source.watch(follow);
    this.watch(follow);
    return farEnd;
  }

  #set(isLoose: boolean): void {
    if (isLoose === this.isLoose) return;
    this.isLoose = isLoose;
    for (const watcher of this.#watchers) watcher();
  }
}
