import type { Network } from "./sockets";

const ECHO_REQUEST = 8;
const ECHO_REPLY = 0;
const HEADER_BYTES = 8;

/** Answers ICMP echo requests (RFC 792), and says who sent each. */
export function answerIcmpEchoes(network: Network, onEcho: (address: string) => void): void {
  const socket = network.openIcmp(({ address, bytes }) => {
    if (bytes.length < HEADER_BYTES || bytes[0] !== ECHO_REQUEST || bytes[1] !== 0) return;
    // The checksum is adjusted for the new type, not computed anew (RFC 1624): summing a large packet would
    // hold up the relay's timer. A damaged request thus gets a damaged reply, which its sender discards.
    const sum = (~((bytes[2] << 8) | bytes[3]) & 0xffff) + (~(ECHO_REQUEST << 8) & 0xffff);
    const checksum = ~((sum & 0xffff) + (sum >> 16)) & 0xffff || 0xffff;
    bytes.set([ECHO_REPLY, 0, checksum >> 8, checksum]);
    socket.write({ address, bytes });
    onEcho(address);
  });
}
