// About 250 cards with short UIDs, or 180 with UIDs of seven bytes.
const MOST_CHARACTERS = 4096;

/**
 * When each of the latest cards was taken up. It is one string of `,UID:time` entries, oldest first, because a Map
 * would take four times the heap.
 */
export class RecentCards {
  #entries = ",";

  timeOf(uid: string): number | undefined {
    const start = this.#entries.indexOf(`,${uid}:`);
    return start < 0 ? undefined : this.timeAt(start);
  }

  /** Also forgets the cards from before `keepFromMs`, and the oldest if there is no room. */
  add(uid: string, nowMs: number, keepFromMs: number): void {
    this.delete(uid);
    while (this.#entries !== "," && (this.#entries.length > MOST_CHARACTERS || this.timeAt(0) < keepFromMs))
      this.remove(0);
    this.#entries += `${uid}:${nowMs.toString(36)},`;
  }

  delete(uid: string): void {
    const start = this.#entries.indexOf(`,${uid}:`);
    if (start >= 0) this.remove(start);
  }

  private timeAt(start: number): number {
    const entries = this.#entries;
    return parseInt(entries.slice(entries.indexOf(":", start) + 1, entries.indexOf(",", start + 1)), 36);
  }

  private remove(start: number): void {
    this.#entries =
      this.#entries.slice(0, start) + this.#entries.slice(this.#entries.indexOf(",", start + 1));
  }
}
