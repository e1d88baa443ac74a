type Listener<Event> = (event: Event) => unknown;

/** One kind of event. Listeners are called in the order in which they joined, and never leave. */
export class Channel<Event = void> {
  /** Each listener is followed by its owner. */
  readonly #listeners: unknown[] = [];

  /** `listener` is a method of `owner`, as with timers. A closure would take a dozen slots of heap, for good. */
  listen(listener: Listener<Event>, owner: object): void {
    this.#listeners.push(listener, owner);
  }

  tell(event: Event): void {
    const listeners = this.#listeners;
    for (let index = 0; index < listeners.length; index += 2)
      (listeners[index] as Listener<Event>).call(listeners[index + 1], event);
  }
}
