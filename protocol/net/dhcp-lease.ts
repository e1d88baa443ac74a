import type { DhcpReply, DhcpSettings } from "./dhcp-message";

// A shorter lease would keep the reader busy renewing it.
const SHORTEST_LEASE_MS = 10_000;
// For a server that never says how long.
const ASSUMED_LEASE_MS = 3_600_000;
const RENEWAL_SPREAD = 0.05;

export interface Lease extends DhcpSettings {
  readonly address: string;
  readonly serverId: string;
  readonly durationMs: number;
  readonly renewAtMs: number;
  readonly rebindAtMs: number;
  readonly endsAtMs: number;
}

interface Grant {
  readonly address: string;
  readonly serverId: string;
  /** What stands in for the options that the ACK leaves out. */
  readonly defaults: Partial<DhcpSettings & Pick<DhcpReply, "durationMs">>;
  readonly fromMs: number;
  /** From zero to one: how much of the spread the renewal comes early by. */
  readonly earliness: number;
}

export function leaseFrom(ack: DhcpReply, { address, serverId, defaults, fromMs, earliness }: Grant): Lease {
  const durationMs = Math.max(ack.durationMs ?? defaults.durationMs ?? ASSUMED_LEASE_MS, SHORTEST_LEASE_MS);
  const limitMs = durationMs === Infinity ? 0 : durationMs;
  const rebindingMs = within(ack.rebindingMs, limitMs) ?? 0.875 * durationMs;
  const renewalMs = within(ack.renewalMs, Math.min(rebindingMs, limitMs)) ?? (rebindingMs * 4) / 7;
  const share = 1 - RENEWAL_SPREAD * earliness;
  return {
    address,
    serverId,
    netmask: ack.netmask ?? defaults.netmask,
    gateways: ack.gateways ?? defaults.gateways,
    nameServers: ack.nameServers ?? defaults.nameServers,
    timeServers: ack.timeServers ?? defaults.timeServers,
    webServers: ack.webServers ?? defaults.webServers,
    tftpServer: ack.tftpServer ?? defaults.tftpServer,
    durationMs,
    renewAtMs: Math.ceil(fromMs + renewalMs * share),
    rebindAtMs: Math.ceil(fromMs + rebindingMs * share),
    endsAtMs: fromMs + durationMs,
  };
}

// The server's own times count if they are in order, and leave the reader some rest.
function within(ms: number | undefined, limitMs: number): number | undefined {
  return ms !== undefined && ms >= SHORTEST_LEASE_MS / 2 && ms < limitMs ? ms : undefined;
}
