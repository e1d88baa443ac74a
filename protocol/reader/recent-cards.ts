// About 250 cards with short UIDs, or 180 with UIDs of seven bytes.
const MOST_CHARACTERS = 4096;

/**
 * When each of the latest cards was taken up. It is one string of `,UID:time` entries, oldest first, because a Map
 * would take four times the heap.
 */
export class RecentCards {
  #entries = ",";
  #latestMs = -Infinity;

  /** Usually that is all of them, and then no search has anything to go through. */
  forgetBefore(keepFromMs: number): void {
    if (this.#latestMs < keepFromMs) this.#entries = ",";
    while (this.#entries !== "," && this.timeAt(0) < keepFromMs) this.remove(0);
  }

  timeOf(uid: string): number | undefined {
    if (this.#entries === ",") return undefined;
    const start = this.#entries.indexOf(`,${uid}:`);
    return start < 0 ? undefined : this.timeAt(start);
  }

  /** Forgets the oldest if there is no room. */
  add(uid: string, nowMs: number): void {
    if (this.#entries !== ",") this.delete(uid);
    while (this.#entries.length > MOST_CHARACTERS) this.remove(0);
    this.#entries += `${uid}:${nowMs.toString(36)},`;
    this.#latestMs = nowMs;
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
