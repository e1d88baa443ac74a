/** Several addresses for one job. The first that has not failed is used, and once all have, each gets another turn. */
export class Alternatives {
  all: readonly string[] = [];
  #failed: string[] = [];

  /** Undefined if there are none. */
  get current(): string | undefined {
    const { all } = this;
    return this.#failed.length === 0 ? all[0] : (all.find((each) => !this.#failed.includes(each)) ?? all[0]);
  }

  /** The current one has failed. False if it was the last that had not. */
  moveOn(): boolean {
    const { all, current } = this;
    const failed = all.filter((each) => each === current || this.#failed.includes(each));
    const hasMore = failed.length < all.length;
    this.#failed = hasMore ? failed : [];
    return hasMore;
  }
}
