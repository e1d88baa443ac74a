import type { Timers } from "../runtime";
import type { Network } from "./sockets";

// Callers are few and so are sockets: one that says nothing is soon shown out.
const PATIENCE_MS = 2000;

export interface KnockOptions {
  network: Network;
  timers: Timers;
  port: number;
  knock: readonly number[];
  onKnock(address: string): void;
}

/** Reports each TCP connection that begins with the given bytes, and closes every one. */
export function listenForKnocks({ network, timers, port, knock, onKnock }: KnockOptions): void {
  network.listen(port, (socket) => {
    let matched = 0;
    const deadline = timers.create(() => socket.close());
    deadline.start(PATIENCE_MS);
    return {
      onReadable(): void {
        const bytes = socket.read(knock.length - matched);
        const isMatch = bytes.every((byte) => byte === knock[matched++]);
        if (isMatch && matched < knock.length) return;
        deadline.cancel();
        socket.close();
        if (isMatch) onKnock(socket.remoteAddress);
      },
      onError: () => deadline.cancel(),
    };
  });
}
