import { Channel } from "../channel";
import type { ValuesOf } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { Addressing, addressingFrom } from "../net/addressing";
import type { Network, NetworkSettings } from "../net/sockets";
import { parseUrl, type Url } from "../net/url";
import { Web, type WebOptions } from "../net/web";
import type { Log, Timer, Timers } from "../runtime";
import { authorizationLine, frameFor, NO_FRAME } from "./request-frame";
import { NETWORK_COMMANDS } from "./server-commands";

export interface RouteOptions extends WebOptions {
  readonly settings: Settings;
  readonly network: Network & { configure(settings: NetworkSettings): void };
  readonly timers: Timers;
  readonly log: Log;
  readonly macAddress: Uint8Array;
  fillRandom(bytes: Uint8Array): void;
}

/** The way to the server, as the settings, DHCP and DNS give it. Events come by timer, once all has been applied. */
export class Route {
  readonly addressing: Addressing;
  readonly web: Web;
  /** Requests can leave, which they could not before. */
  readonly opened = new Channel();
  /** The server's address, name or path is another than before, or the credentials or the trust are. */
  readonly moved = new Channel();
  /** Undefined if none is set, and in UDP messages mode. */
  url: Url | undefined;
  isSecure = false;
  port = 0;
  frame = NO_FRAME;
  readonly #settings: ValuesOf<typeof NETWORK_COMMANDS>;
  readonly #review: Timer;
  readonly #log: Log;
  /** Undefined until the start. */
  #forcesDhcp: boolean | undefined;
  #hasOpened = false;
  /** Of the credentials, and of whom the reader trusts. */
  #accessChanges = 0;
  #credentials = "";
  #destination: string | undefined;

  constructor(options: RouteOptions) {
    const { settings, network, timers, log, macAddress, fillRandom } = options;
    this.#log = log;
    this.web = new Web(options);
    this.#settings = settings.of(NETWORK_COMMANDS);
    this.#review = timers.create(this.review, this);
    this.addressing = new Addressing({
      ...{ network, timers, log, macAddress, fillRandom },
      onChange: (hasBecomeUsable) => {
        this.#hasOpened ||= hasBecomeUsable;
        this.#review.start(0);
      },
    });
  }

  /** Only the server itself may see its credentials. */
  authorizationFor(url: Url): string {
    return url.origin === this.url?.origin ? authorizationLine(this.#settings.AUTH) : "";
  }

  start(forcesDhcp: boolean): void {
    this.#forcesDhcp = forcesDhcp;
    this.applySettings();
  }

  applySettings(): void {
    if (this.#forcesDhcp === undefined) return;
    const { URL, UDP, DHCP, PT, TLSPIN, TLSCA, TLSCA2 } = this.#settings;
    const text = UDP === 1 ? "" : URL;
    if (text !== (this.url?.text ?? "")) this.url = parseUrl(text);
    this.isSecure = this.url?.isSecure === true;
    this.port = this.url?.port ?? PT;
    this.frame = frameFor(this.url, this.#settings);
    if (this.web.trustOnly(TLSPIN, TLSCA + TLSCA2)) this.#accessChanges++;
    this.addressing.configure(addressingFrom(this.#settings, DHCP === 1 || this.#forcesDhcp, this.url));
    this.#review.start(0);
  }

  private review(): void {
    const { PT, WN, ROOT, EXT, UDP, URL, AUTH } = this.#settings;
    if (AUTH !== this.#credentials) this.#accessChanges++;
    if (this.#credentials && !AUTH) this.#log("AUTH is cleared, so requests carry no credentials");
    this.#credentials = AUTH;
    if (!this.addressing.isUsable) return;
    const [before, hasOpened] = [this.#destination, this.#hasOpened];
    this.#destination = `${this.addressing.current.server} ${PT} ${WN} ${ROOT} ${EXT} ${UDP} ${URL} ${this.#accessChanges}`;
    this.#hasOpened = false;
    if (hasOpened) this.opened.tell();
    if (before !== undefined && before !== this.#destination) this.moved.tell();
  }
}
