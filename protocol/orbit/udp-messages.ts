// UDP messages mode: one short datagram for each event, and no replies.
import type { Request } from "./requests";
import { FIRMWARE_VERSION } from "../version";

export class UdpMessages {
  readonly #identity: { readonly mac: string };
  #heartbeats = 0;

  constructor(identity: { readonly mac: string }) {
    this.#identity = identity;
  }

  /** Undefined for a request that this mode has no message for. */
  textFor(request: Request): string | undefined {
    const start = this.startOf(request);
    const event = request.cmd === "SW" && request.event ? `,${request.event}` : "";
    return start && `${start},${this.#identity.mac.replaceAll(":", "")}${event}`;
  }

  private startOf(request: Request): string | undefined {
    switch (request.cmd) {
      case "CO":
        return `SN${request.card.uid}`;
      case "HB":
        return `HB${String(++this.#heartbeats % 10_000).padStart(4, "0")}`;
      case "PU":
        return `PU${FIRMWARE_VERSION}`;
      case "SW":
        return `SW${request.contacts & 1}.${request.contacts >> 1}`;
      case "PG":
        return `PG${request.source}`;
      default:
        return undefined;
    }
  }
}
