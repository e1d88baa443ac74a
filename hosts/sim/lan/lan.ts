import type { BoardClock } from "../clock";
import type { Observe } from "../trace";
import { Host } from "./host";
import { BROADCAST, type Packet } from "./packets";

// A reader tries an address many times over; once in this while is enough for the trace.
const NO_HOST_REPEAT_US = 10_000_000;

export type Direction = "from reader" | "to reader";
export type Sniffer = (packet: Packet, direction: Direction) => void;

export interface Station {
  readonly hasLink: boolean;
  receive(packet: Packet): void;
}

/** A closed network of one reader and some hosts. Its router answers at whatever address is the reader's gateway. */
export class Lan {
  oneWayUs = 500;
  /** Packets for which this returns true are lost. */
  loses: (packet: Packet, direction: Direction) => boolean = () => false;
  /** So that UDP-mode messages reach the wire and the trace, ARP finds their server even where there is none. */
  answersArpForMessages = true;
  /** These see each packet as it passes the reader's socket. */
  readonly sniffers: Sniffer[] = [];
  readonly #clock: BoardClock;
  readonly #observe: Observe;
  readonly #hosts = new Map<string, Host>();
  #reader: Station | undefined;
  #lastMiss = { address: "", atUs: 0 };

  constructor(clock: BoardClock, observe: Observe) {
    this.#clock = clock;
    this.#observe = observe;
  }

  attach(reader: Station): void {
    this.#reader = reader;
  }

  /** The host at this address, which comes into being if there was none. */
  host(address: string): Host {
    const host =
      this.#hosts.get(address) ?? new Host(address, this.#clock, (packet) => this.#sendToReader(packet));
    this.#hosts.set(address, host);
    return host;
  }

  sendFromReader(packet: Packet): void {
    if (!this.#reader?.hasLink) return;
    for (const sniffer of this.sniffers) sniffer(packet, "from reader");
    if (!this.loses(packet, "from reader")) this.#clock.after(this.oneWayUs, () => this.#deliver(packet));
  }

  #sendToReader(packet: Packet): void {
    if (this.loses(packet, "to reader")) return;
    this.#clock.after(this.oneWayUs, () => {
      if (!this.#reader?.hasLink) return;
      for (const sniffer of this.sniffers) sniffer(packet, "to reader");
      this.#reader.receive(packet);
    });
  }

  #deliver(packet: Packet): void {
    const host = this.#hosts.get(packet.to);
    if (packet.kind === "udp" && packet.to === BROADCAST) {
      for (const each of this.#hosts.values()) each.receive(packet);
    } else if (packet.kind === "tcp" || packet.kind === "udp" || packet.kind === "icmp") {
      if (!host?.receive(packet))
        this.#miss(packet.kind === "icmp" ? packet.to : `${packet.to}:${packet.toPort}`);
    } else if (host || packet.isForRouter || (packet.isForMessage && this.answersArpForMessages)) {
      this.#sendToReader({ kind: "arp reply", from: packet.to, to: packet.from });
    } else {
      this.#miss(packet.to);
    }
  }

  #miss(address: string): void {
    const atUs = this.#clock.nowUs;
    if (address === this.#lastMiss.address && atUs - this.#lastMiss.atUs < NO_HOST_REPEAT_US) return;
    this.#lastMiss = { address, atUs };
    this.#observe({ event: "nohost", address });
  }
}
