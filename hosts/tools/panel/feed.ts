import type { ServerResponse } from "node:http";
import type { Update } from "./page/messages";
import type { Scene } from "./scene";

const MOST_PAGES = 16;
// A frame of the screen, and shorter than any flash of an LED.
const PERIOD_MS = 16;
const RECONNECT_MS = 1000;

/** Keeps open pages up to date, by server-sent events. */
export class Feed {
  readonly #scene: Scene;
  /** True for a page that lacks something, and is next sent everything. */
  readonly #pages = new Map<ServerResponse, boolean>();
  readonly #timer = setInterval(() => this.#flush(), PERIOD_MS);

  constructor(scene: Scene) {
    this.#scene = scene;
  }

  get isFull(): boolean {
    return this.#pages.size >= MOST_PAGES;
  }

  add(response: ServerResponse): void {
    response.writeHead(200, { "Content-Type": "text/event-stream" }).write(`retry: ${RECONNECT_MS}\n\n`);
    response.on("close", () => this.#pages.delete(response));
    this.#pages.set(response, true);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#flush();
    for (const page of this.#pages.keys()) page.end();
    this.#pages.clear();
  }

  #flush(): void {
    if (this.#pages.size === 0) return;
    const changes = this.#scene.changes();
    for (const [page, isBehind] of this.#pages) {
      // Nothing is queued for a page that has stopped reading.
      this.#pages.set(page, page.writableNeedDrain && (isBehind || changes !== undefined));
      if (page.writableNeedDrain) continue;
      const update: Update | undefined = isBehind ? this.#scene.whole() : changes;
      if (update) page.write(`data: ${JSON.stringify(update)}\n\n`);
    }
  }
}
