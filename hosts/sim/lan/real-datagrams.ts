import { createSocket, type Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { isIPv6 } from "node:net";
import type { Host } from "./host";
import type { UdpPacket } from "./packets";
import type { Endpoint } from "./real-routes";

interface Options {
  isOpenOnReader(port: number): boolean;
  onProblem(text: string): void;
}

interface Flow {
  readonly readerPort: number;
  readonly socket: Socket;
  isSent: boolean;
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
    const socket = createSocket(isIPv6(real.host) ? "udp6" : "udp4");
    const flow = { readerPort: packet.fromPort, socket, isSent: false };
    this.#flows.add(flow);
    socket.on("message", (data) =>
      host.sendUdp({ to: packet.from, fromPort: packet.toPort, toPort: packet.fromPort, data }),
    );
    const settle = (error?: NodeJS.ErrnoException | null): void => {
      if (error)
        this.#options.onProblem(`cannot send to ${real.host}:${real.port}: ${error.code ?? error.message}`);
      flow.isSent = true;
      if (this.#isClosed) this.close();
    };
    socket.on("error", settle);
    // Connected, so that nobody but the routed host can answer.
    lookup(real.host, isIPv6(real.host) ? 6 : 4)
      .then(({ address }) => socket.connect(real.port, address))
      .catch(settle);
    socket.on("connect", () => socket.send(packet.data, settle));
  }

  isAwaited(): boolean {
    for (const flow of this.#flows) {
      if (flow.isSent && !this.#options.isOpenOnReader(flow.readerPort)) this.#letGo(flow);
    }
    return this.#flows.size > 0;
  }

  /** A datagram that has already left the reader is still sent. */
  close(): void {
    this.#isClosed = true;
    for (const flow of this.#flows) if (flow.isSent) this.#letGo(flow);
  }

  #letGo(flow: Flow): void {
    this.#flows.delete(flow);
    flow.socket.close();
  }
}
