import type { Observe } from "../../trace";
import type { Host } from "./host";
import { icmpMessage } from "./packets";

const ECHO_REPLY = 0;
const ECHO_REQUEST = 8;
const ORBIT_PING_PORT = 6320;
const ORBIT_PING = Buffer.from("a505fb0000dd37", "hex");

/** Reports a "pong" only for an answer that is right in every byte. */
export function pingByIcmp(host: Host, address: string, observe: Observe, payloadBytes = 56): void {
  const rest = [0x12, 0x34, 0x00, 0x01, ...Array.from({ length: payloadBytes }, (_, index) => index & 0xff)];
  host.onIcmp = ({ from, data }) => {
    if (Buffer.compare(data, icmpMessage(ECHO_REPLY, rest)) === 0) observe({ event: "pong", address: from });
  };
  host.sendIcmp(address, icmpMessage(ECHO_REQUEST, rest));
}

export function pingByTcp(host: Host, address: string): void {
  const connection = host.connect(address, ORBIT_PING_PORT);
  connection.write(ORBIT_PING);
  connection.finish();
}
