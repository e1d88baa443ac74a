import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join } from "node:path";
import type { VirtualBoard } from "../../sim/board/virtual-board";
import { InputError } from "../../sim/errors";
import { ROOT } from "../../sim/paths";
import { perform } from "./actions";
import { Feed } from "./feed";
import { objectionTo, PROTECTIVE_HEADERS } from "./guard";
import type { CardView } from "./page/messages";
import { Scene } from "./scene";
import { USUAL_CARDS, Wallet } from "./wallet";

export const USUAL_PANEL_PORT = 8320;
const LOOPBACK = "127.0.0.1";
const LONGEST_ACTION_BYTES = 2048;
const MOST_CONNECTIONS = 64;
const REQUEST_TIMEOUT_MS = 10_000;
const PAGE_FOLDERS = ["hosts/tools/panel/page", "dist/panel"];
const MEDIA_TYPES = new Map([
  [".html", "text/html; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".svg", "image/svg+xml"],
]);

/** A page on loopback that shows a virtual board, and works it. */
export class Panel {
  readonly scene: Scene;
  readonly #board: VirtualBoard;
  readonly #wallet: Wallet;
  readonly #feed: Feed;
  readonly #files = pageFiles();
  readonly #server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS },
    (request, response) => this.#serve(request, response),
  );

  constructor(board: VirtualBoard, cards: readonly CardView[] = USUAL_CARDS) {
    this.#board = board;
    this.#wallet = new Wallet(board, cards);
    this.scene = new Scene(board, this.#wallet);
    this.#feed = new Feed(this.scene);
    this.#server.maxConnections = MOST_CONNECTIONS;
  }

  get url(): string {
    return `http://${LOOPBACK}:${(this.#server.address() as AddressInfo).port}/`;
  }

  /** With no port given: the usual one, so that an open page finds the next run, or else any that is free. */
  async listen(port?: number): Promise<void> {
    try {
      await once(this.#server.listen(port ?? USUAL_PANEL_PORT, LOOPBACK), "listening");
    } catch (error) {
      if (port === undefined) return this.listen(0);
      const { code, message } = error as NodeJS.ErrnoException;
      const cause = code === "EADDRINUSE" ? "another program has it" : message;
      throw new InputError(`cannot serve the panel on port ${port}: ${cause}`);
    }
  }

  close(): void {
    this.#feed.close();
    this.#server.close();
    this.#server.closeAllConnections();
  }

  #serve(request: IncomingMessage, response: ServerResponse): void {
    for (const [name, value] of Object.entries(PROTECTIVE_HEADERS)) response.setHeader(name, value);
    const objection = objectionTo(request);
    if (objection) return refuse(response, 403, objection);
    const [path] = (request.url ?? "").split("?");
    const file = this.#files.get(path === "/" ? "/index.html" : path);
    if (request.method === "GET" && file)
      response.writeHead(200, { "Content-Type": file.type }).end(file.bytes);
    else if (request.method === "POST" && path === "/action") this.#takeAction(request, response);
    else if (request.method !== "GET" || path !== "/events") refuse(response, 404, "there is no such page");
    else if (this.#feed.isFull) refuse(response, 503, "too many pages are open");
    else this.#feed.add(response);
  }

  #takeAction(request: IncomingMessage, response: ServerResponse): void {
    if (!/^application\/json\b/.test(request.headers["content-type"] ?? ""))
      return refuse(response, 415, "an action is JSON");
    // Node reads no more of a body than its stated length.
    if (!(Number(request.headers["content-length"]) <= LONGEST_ACTION_BYTES))
      return refuse(
        response,
        413,
        `an action states its length, which is ${LONGEST_ACTION_BYTES} bytes at most`,
      );
    let body = "";
    request.setEncoding("utf8").on("data", (text: string) => (body += text));
    request.on("end", () => {
      try {
        perform(jsonIn(body), this.#board, this.#wallet);
        response.writeHead(204).end();
      } catch (error) {
        if (error instanceof InputError) refuse(response, 400, error.message);
        else refuse(response, 500, String(error));
      }
    });
  }
}

function refuse(response: ServerResponse, status: number, reason: string): void {
  response
    .writeHead(status, { "Content-Type": "text/plain; charset=utf-8", Connection: "close" })
    .end(reason);
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the text, which may hold a key.
    throw new InputError("an action is JSON");
  }
}

/** Read once, so that no request's path ever reaches the file system. */
function pageFiles(): Map<string, { type: string; bytes: Buffer }> {
  return new Map(
    PAGE_FOLDERS.flatMap((folder) =>
      readdirSync(join(ROOT, folder)).flatMap((name) => {
        const type = MEDIA_TYPES.get(extname(name));
        return type ? [[`/${name}`, { type, bytes: readFileSync(join(ROOT, folder, name)) }] as const] : [];
      }),
    ),
  );
}
