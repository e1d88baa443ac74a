import type { Log, Timer, Timers } from "../runtime";
import { DhcpCycle } from "./dhcp-cycle";
import type { Lease } from "./dhcp-lease";
import type { Datagram, Network, UdpHandlers, UdpSocket } from "./sockets";

const SERVER_PORT = 67;
const CLIENT_PORT = 68;
// Some servers ping an address for three seconds before they offer it.
const LISTEN_MS = 5000;
// After this many DISCOVERs it is worth a line of diagnostics.
const PATIENT_SENDINGS = 3;

interface Options {
  network: Network;
  timers: Timers;
  log: Log;
  macAddress: Uint8Array;
  random(): number;
  wantsTimeServers(): boolean;
  /** A lease was gained, renewed or lost. */
  onChange(): void;
}

/** Runs the lease cycle on the network. It holds a socket only while it expects an answer. */
export class DhcpClient implements UdpHandlers {
  readonly #options: Options;
  readonly #cycle: DhcpCycle;
  readonly #wake: Timer;
  #socket: UdpSocket | undefined;
  #probe: { close(): void } | undefined;
  #listenUntilMs = Infinity;
  /** Why the last address that was granted could not be used. */
  #conflict: string | undefined;
  #hasAskedForTime = false;

  constructor(options: Options) {
    this.#options = options;
    this.#cycle = new DhcpCycle(options.macAddress, options.random, options.timers.now());
    this.#wake = options.timers.create(this.onWake, this);
    this.planWake();
  }

  get lease(): Lease | undefined {
    return this.#cycle.lease;
  }

  get hasHadOffer(): boolean {
    return this.#cycle.hasHadOffer;
  }

  get status(): string {
    const { lease, phase } = this.#cycle;
    if (!lease) return `waiting for a DHCP lease${this.#conflict ? ` (${this.#conflict})` : ""}`;
    const leftS = Math.max(Math.round((lease.endsAtMs - this.#options.timers.now()) / 1000), 0);
    const term = leftS === Infinity ? "without end" : `for ${leftS} s more`;
    return `${lease.address} leased from ${lease.serverId} ${term}${phase === "bound" ? "" : ` (${phase})`}`;
  }

  linkReturned(): void {
    this.#cycle.linkReturned(this.#options.timers.now());
    this.stopListening();
    this.planWake();
  }

  /** Asks now for time servers, unless the last request did. The next renewal may be days away. */
  askForTimeServers(): void {
    if (this.#hasAskedForTime) return;
    this.#cycle.askAgain(this.#options.timers.now());
    this.planWake();
  }

  close(): void {
    this.#wake.cancel();
    this.stopListening();
  }

  // Not every server answers from port 67, and the RFC does not say that it must.
  onDatagram(datagram: Datagram): void {
    const cycle = this.#cycle;
    const { lease } = cycle;
    if (!cycle.receive(datagram, this.#options.timers.now())) return;
    if (cycle.phase === "selecting") this.#options.log("the DHCP server refused the address");
    this.stopListening();
    this.planWake();
    if (cycle.lease !== lease) this.#options.onChange();
    else if (cycle.unprobed) this.probe(cycle.unprobed);
  }

  private probe({ address, gateways }: Lease): void {
    const { network } = this.#options;
    const gateway = gateways?.[0];
    this.#probe = network.probeAddress(address, (holder) => {
      if (!holder || !gateway || gateway === address) return this.takeProbe(address, holder);
      // A router with proxy ARP answers for addresses that nobody has.
      this.#probe = network.probeAddress(gateway, (router) =>
        this.takeProbe(address, router === holder ? undefined : holder),
      );
    });
  }

  private takeProbe(address: string, holder: string | undefined): void {
    const { timers, log, onChange } = this.#options;
    this.#probe = undefined;
    this.#conflict = holder && `${address} is in use by ${holder}`;
    this.#cycle.probed(!holder, timers.now());
    this.planWake();
    if (this.#conflict) log(`declined DHCP's address: ${this.#conflict}`);
    else onChange();
  }

  private onWake(): void {
    const { network, timers, log, onChange } = this.#options;
    const cycle = this.#cycle;
    const { lease } = cycle;
    const nowMs = timers.now();
    const wantsTimeServers = this.#options.wantsTimeServers();
    const packet = cycle.nextPacket(nowMs, wantsTimeServers);
    if (packet) this.#hasAskedForTime = wantsTimeServers;
    // A fresh socket each time: the old one may still be waiting for ARP.
    this.stopListening();
    if (lease !== cycle.lease) {
      log("the DHCP lease has run out");
      onChange();
    }
    if (packet && network.hasLink) {
      if (cycle.phase === "selecting" && cycle.sendings === PATIENT_SENDINGS)
        log("no DHCP server answers; still trying");
      this.#socket = network.openUdp(this, CLIENT_PORT);
      this.#socket.write({ address: packet.address, port: SERVER_PORT, bytes: packet.bytes });
      this.#listenUntilMs = nowMs + LISTEN_MS;
    }
    this.planWake();
  }

  private stopListening(): void {
    this.#socket?.close();
    this.#probe?.close();
    this.#socket = this.#probe = undefined;
    this.#listenUntilMs = Infinity;
  }

  private planWake(): void {
    const dueMs = Math.min(this.#cycle.wakeAtMs, this.#listenUntilMs);
    if (dueMs === Infinity) this.#wake.cancel();
    else this.#wake.startAt(dueMs);
  }
}
