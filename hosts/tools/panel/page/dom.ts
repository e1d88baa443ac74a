// Text reaches the page only as text nodes, so that nothing from a server or a card can become markup.

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function byId<Found extends Element = HTMLElement>(id: string): Found {
  return document.querySelector(`#${id}`) as Found;
}

export function all<Found extends Element = HTMLElement>(selector: string): Found[] {
  return [...document.querySelectorAll<Found>(selector)];
}

/** Leaves the same text alone, so that a screen reader does not say it again. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

export function onSubmit(form: HTMLElement, submit: () => Promise<unknown>): void {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void submit();
  });
}

/** A list whose rows outlive updates, and so keep the focus and whatever has been typed. New rows go last. */
export class KeyedList<Item> {
  readonly #parent: Element;
  readonly #create: (item: Item) => Row<Item>;
  readonly #rows = new Map<string, Row<Item>>();

  constructor(parent: Element, create: (item: Item) => Row<Item>) {
    this.#parent = parent;
    this.#create = create;
  }

  show(items: readonly Item[], keyOf: (item: Item) => string): void {
    const keys = items.map(keyOf);
    for (const [key, { node }] of this.#rows)
      if (!keys.includes(key) && this.#rows.delete(key)) node.remove();
    items.forEach((item, index) => {
      const row = this.#rows.get(keys[index]) ?? this.#create(item);
      this.#rows.set(keys[index], row);
      if (!row.node.isConnected) this.#parent.append(row.node);
      row.update(item, index);
    });
  }
}

export interface Row<Item> {
  readonly node: HTMLElement;
  update(item: Item, index: number): void;
}
