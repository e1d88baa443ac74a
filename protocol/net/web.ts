import type { Timers } from "../runtime";
import { type LinkOptions, SecureLink } from "./secure-link";
import type { Network, TcpHandlers, TcpSocket } from "./sockets";
import type { TlsEngine, Trust } from "./tls-engine";
import { Urgency } from "./turn";
import type { Url } from "./url";

const PUBLIC_ROOTS: Trust = Object.freeze({ pins: "", authorities: "public" });

export interface WebOptions {
  readonly network: Network;
  readonly timers: Timers;
  readonly clock: { readonly utc: ReturnType<LinkOptions["utc"]> };
  openTls(): TlsEngine;
}

/** Connections to URLs. Nothing of TLS exists until an https one is asked for. */
export class Web {
  readonly #network: Network;
  readonly #timers: Timers;
  readonly #clock: WebOptions["clock"];
  readonly #openTls: () => TlsEngine;
  #link: SecureLink | undefined;
  #trust = PUBLIC_ROOTS;

  constructor({ network, timers, clock, openTls }: WebOptions) {
    this.#network = network;
    this.#timers = timers;
    this.#clock = clock;
    this.#openTls = openTls;
  }

  get link(): SecureLink {
    return (this.#link ??= new SecureLink({
      network: this.#network,
      timers: this.#timers,
      engine: this.#openTls(),
      trust: () => this.#trust,
      utc: () => this.#clock.utc,
    }));
  }

  /** Empty `authorities` are the public ones. Returns whether this is a change. */
  trustOnly(pins: string, authorities: string): boolean {
    authorities ||= PUBLIC_ROOTS.authorities;
    if (pins === this.#trust.pins && authorities === this.#trust.authorities) return false;
    this.#trust = { pins, authorities };
    return true;
  }

  /** For one request. With https, any other request may end it as "displaced". */
  connect(url: Url, address: string, handlers: TcpHandlers): TcpSocket {
    if (!url.isSecure) return this.#network.connect(address, url.port, handlers);
    return this.link.join({ url, address, urgency: Urgency.download }, handlers);
  }
}
