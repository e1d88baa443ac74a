import type { BoardClock } from "../../clock";
import type { LanFaults } from "./faults";
import { type IcmpPacket, type Packet, resetFor, type TcpSegment, type UdpPacket } from "./packets";
import { TcpEndpoint, type TcpOptions } from "./tcp";

// Much as Linux does it.
const FIRST_WAIT_US = 200_000;
const SENDINGS = 8;
// A connection whose other end has vanished is dropped when this many newer ones exist.
const MOST_CONNECTIONS = 256;
// Long enough for any packet that is still on its way.
const RETIRED_PORT_US = 60_000_000;

/** What a service needs of a connection that it has accepted. */
export type Connection = Pick<TcpEndpoint, "events" | "write" | "finish" | "reset"> &
  Readonly<Pick<TcpEndpoint, "isEnded" | "unacknowledgedBytes">>;

/** A SYN. The service may answer it later, or never. */
export interface Caller {
  readonly port: number;
  accept(): Connection;
  refuse(): void;
}

export type Service = (caller: Caller) => void;
type Front = (service: Service | undefined, syn: TcpSegment) => Service | undefined;
export type UdpService = (packet: UdpPacket) => void;

/** A computer on the virtual LAN. */
export class Host {
  readonly address: string;
  readonly services = new Map<number, Service>();
  readonly udpServices = new Map<number, UdpService>();
  onIcmp: ((packet: IcmpPacket) => void) | undefined;
  readonly #clock: BoardClock;
  readonly #faults: LanFaults;
  readonly #send: (packet: Packet) => void;
  #connections: TcpEndpoint[] = [];
  #nextPort = 0;
  #nextUdpPort = 0;

  constructor(address: string, clock: BoardClock, faults: LanFaults, send: (packet: Packet) => void) {
    this.address = address;
    this.#clock = clock;
    this.#faults = faults;
    this.#send = send;
  }

  connect(to: string, toPort: number): TcpEndpoint {
    return this.#open({ from: this.address, to, fromPort: 32_768 + (this.#nextPort++ % 16_384), toPort });
  }

  sendIcmp(to: string, data: Uint8Array): void {
    this.#send({ kind: "icmp", from: this.address, to, data });
  }

  sendUdp(datagram: Omit<UdpPacket, "kind" | "from">): void {
    this.#send({ ...datagram, kind: "udp", from: this.address });
  }

  freshUdpPort(): number {
    const port = 49_152 + (this.#nextUdpPort++ % 16_384);
    return this.udpServices.has(port) ? this.freshUdpPort() : port;
  }

  /** Ends a service. Late packets for it are dropped for a while without counting as misdirected. */
  retireUdpPort(port: number): void {
    this.udpServices.set(port, () => {});
    this.#clock.after(RETIRED_PORT_US, () => this.udpServices.delete(port));
  }

  /**
   * False if the packet was for a port that has no service, and so goes unanswered.
   * `front` may put something in front of the port's service, or in its place.
   */
  receive(packet: TcpSegment | UdpPacket | IcmpPacket, front: Front = (service) => service): boolean {
    if (packet.kind === "udp") {
      const service = this.udpServices.get(packet.toPort);
      service?.(packet);
      return service !== undefined;
    }
    if (packet.kind === "icmp") {
      this.onIcmp?.(packet);
      return true;
    }
    const connection = this.#connections.find((each) => each.matches(packet));
    if (connection) connection.receive(packet);
    else if (packet.flag === "syn" && packet.acknowledged === undefined)
      return this.#offer(packet, front(this.services.get(packet.toPort), packet));
    else if (packet.flag !== "rst") this.#send(resetFor(packet));
    return true;
  }

  #offer(syn: TcpSegment, service: Service | undefined): boolean {
    const answer = this.#faults.drawCallAnswer();
    if (answer === "refuse") this.#send(resetFor(syn));
    if (answer !== "accept") return true;
    service?.({
      port: syn.fromPort,
      accept: () =>
        this.#open({ from: this.address, to: syn.from, fromPort: syn.toPort, toPort: syn.fromPort }, syn),
      refuse: () => this.#send(resetFor(syn)),
    });
    return service !== undefined;
  }

  #open(route: TcpOptions["route"], syn?: TcpSegment): TcpEndpoint {
    this.#connections = this.#connections.filter((each) => !each.isEnded);
    if (this.#connections.length >= MOST_CONNECTIONS) this.#connections.shift()?.reset();
    const waitUs = (sending: number): number | undefined =>
      sending < SENDINGS ? FIRST_WAIT_US << sending : undefined;
    const options = { clock: this.#clock, route, transmit: this.#send, waitUs, window: () => 65_535 };
    const connection = new TcpEndpoint(options, syn);
    this.#connections.push(connection);
    return connection;
  }
}
