import { Channel } from "../channel";
import type { ValuesOf } from "../commands/definition";
import type { Settings } from "../commands/settings";
import { Addressing, addressingFrom } from "../net/addressing";
import type { Network, NetworkSettings } from "../net/sockets";
import type { Log, Timer, Timers } from "../runtime";
import { NETWORK_COMMANDS } from "./server-commands";

export interface RouteOptions {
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
  /** Requests can leave, which they could not before. */
  readonly opened = new Channel();
  /** The server's address, name or path is another than before. */
  readonly moved = new Channel();
  readonly #settings: ValuesOf<typeof NETWORK_COMMANDS>;
  readonly #review: Timer;
  /** Undefined until the start. */
  #forcesDhcp: boolean | undefined;
  #hasOpened = false;
  #destination: string | undefined;

  constructor({ settings, network, timers, log, macAddress, fillRandom }: RouteOptions) {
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

  start(forcesDhcp: boolean): void {
    this.#forcesDhcp = forcesDhcp;
    this.applySettings();
  }

  applySettings(): void {
    if (this.#forcesDhcp === undefined) return;
    this.addressing.configure(addressingFrom(this.#settings, this.#settings.DHCP === 1 || this.#forcesDhcp));
    this.#review.start(0);
  }

  private review(): void {
    if (!this.addressing.isUsable) return;
    const { PT, WN, ROOT, EXT, UDP } = this.#settings;
    const [before, hasOpened] = [this.#destination, this.#hasOpened];
    this.#destination = `${this.addressing.current.server} ${PT} ${WN} ${ROOT} ${EXT} ${UDP}`;
    this.#hasOpened = false;
    if (hasOpened) this.opened.tell();
    if (before !== undefined && before !== this.#destination) this.moved.tell();
  }
}
