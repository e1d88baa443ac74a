/** One kind of event. Listeners are called in the order in which they joined, and never leave. */
export class Channel<Event = void> {
  readonly #listeners: ((event: Event) => void)[] = [];

  listen(listener: (event: Event) => void): void {
    this.#listeners.push(listener);
  }

  tell(event: Event): void {
    const listeners = this.#listeners;
    for (let index = 0; index < listeners.length; index++) listeners[index](event);
  }
}
