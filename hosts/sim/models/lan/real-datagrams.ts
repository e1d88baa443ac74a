import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { isIPv6, SocketAddress } from "node:net";
import type { Host } from "./host";
import { Port, type UdpPacket } from "./packets";
import type { Endpoint } from "./real-routes";

// A transfer's last ACK is still crossing the virtual LAN when the reader closes its port.
const LINGER_MS = 1000;
// A server answers one request from one port.
const MOST_TRANSFER_PORTS = 4;

interface Options {
  isOpenOnReader(port: number): boolean;
  onProblem(text: string): void;
}

/** One datagram to a routed port, and all that follows from it. */
interface Flow {
  readonly host: Host;
  readonly first: UdpPacket;
  readonly real: Endpoint;
  readonly socket: Socket;
  /** For each other port that a TFTP server has answered from, the virtual port that stands for it. */
  readonly transferPorts: Map<number, number>;
  unsent: number;
  linger?: NodeJS.Timeout;
}

/** Carries datagrams to real hosts, and their answers back for as long as the reader's port is open. */
export class RealDatagrams {
  readonly #options: Options;
  readonly #flows = new Set<Flow>();
  #isClosed = false;

  constructor(options: Options) {
    this.#options = options;
  }

  forward(host: Host, packet: UdpPacket, real: Endpoint): void {
    // A route is for one address, which a broadcast does not name.
    if (packet.to !== host.address) return;
    const family = isIPv6(real.host) ? 6 : 4;
    const socket = createSocket(`udp${family}`);
    const flow: Flow = { host, first: packet, real, socket, transferPorts: new Map(), unsent: 1 };
    this.#flows.add(flow);
    const settle = (error?: Error | null): void => this.#settle(flow, error);
    socket.on("error", settle);
    lookup(real.host, family)
      .then(({ address }) => {
        if (packet.toPort === Port.tftp) {
          const routed = new SocketAddress({ address, family: `ipv${family}` }).address;
          socket.on("message", (data, sender) => {
            if (sender.address === routed) this.#answer(flow, data, this.#virtualPortOf(flow, sender));
          });
          return socket.send(packet.data, real.port, address, settle);
        }
        // Connected, so that nobody but the routed host can answer.
        socket.on("message", (data) => this.#answer(flow, data, packet.toPort));
        socket.on("connect", () => socket.send(packet.data, settle));
        socket.connect(real.port, address);
      })
      .catch(settle);
  }

  isAwaited(): boolean {
    let isAwaited = false;
    for (const flow of this.#flows) {
      if (flow.unsent > 0 || this.#options.isOpenOnReader(flow.first.fromPort)) {
        isAwaited = true;
        clearTimeout(flow.linger);
        flow.linger = undefined;
      } else if (flow.transferPorts.size === 0) this.#letGo(flow);
      else flow.linger ??= setTimeout(() => this.#letGo(flow), LINGER_MS).unref();
    }
    return isAwaited;
  }

  /** A datagram that has already left the reader is still sent. */
  close(): void {
    this.#isClosed = true;
    for (const flow of this.#flows) if (flow.unsent === 0) this.#letGo(flow);
  }

  #answer({ host, first }: Flow, data: Uint8Array, fromPort: number | undefined): void {
    if (fromPort !== undefined) host.sendUdp({ to: first.from, fromPort, toPort: first.fromPort, data });
  }

  // The reader never names a real port, so it can reach only one that has answered it.
  #virtualPortOf(flow: Flow, sender: RemoteInfo): number | undefined {
    const { host, first, transferPorts } = flow;
    if (!transferPorts.has(sender.port) && sender.port !== 0 && transferPorts.size < MOST_TRANSFER_PORTS) {
      const port = host.freshUdpPort();
      transferPorts.set(sender.port, port);
      host.udpServices.set(port, ({ to, fromPort, data }) => {
        if (to !== host.address || fromPort !== first.fromPort) return;
        flow.unsent++;
        flow.socket.send(data, sender.port, sender.address, (error) => this.#settle(flow, error));
      });
    }
    return transferPorts.get(sender.port);
  }

  #settle(flow: Flow, error?: NodeJS.ErrnoException | null): void {
    const { host, port } = flow.real;
    if (error) this.#options.onProblem(`cannot send to ${host}:${port}: ${error.code ?? error.message}`);
    flow.unsent = Math.max(0, flow.unsent - 1);
    if (this.#isClosed) this.close();
  }

  #letGo(flow: Flow): void {
    this.#flows.delete(flow);
    clearTimeout(flow.linger);
    for (const port of flow.transferPorts.values()) flow.host.retireUdpPort(port);
    flow.socket.close();
  }
}
