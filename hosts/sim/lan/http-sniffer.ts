import type { Observe } from "../trace";
import type { Sniffer } from "./lan";

const LONGEST_LINE = 4096;
const WATCHED_CONNECTIONS = 16;

interface Stream {
  /** Undefined once the first line is complete. */
  text: string | undefined;
}

/** Reports the first line each way on every connection that the reader opens. */
export function sniffHttp(observe: Observe): Sniffer {
  const connections = new Map<number, { "from reader": Stream; "to reader": Stream }>();
  return (packet, direction) => {
    if (packet.kind !== "tcp") return;
    const port = direction === "from reader" ? packet.fromPort : packet.toPort;
    if (direction === "from reader" && packet.flag === "syn" && packet.acknowledged === undefined) {
      connections.set(port, { "from reader": { text: "" }, "to reader": { text: "" } });
      if (connections.size > WATCHED_CONNECTIONS)
        connections.delete(connections.keys().next().value as number);
    }
    const stream = connections.get(port)?.[direction];
    // A segment that is sent again does not follow on from the text so far.
    if (stream?.text === undefined || packet.sequence !== stream.text.length + 1) return;
    stream.text += Buffer.from(packet.data).toString("latin1");
    if (!stream.text.includes("\n") && stream.text.length < LONGEST_LINE) return;

    const [line] = stream.text.split(/\r?\n/, 1);
    stream.text = undefined;
    const status = /^HTTP\/\S+ (\d{3})/.exec(line)?.[1];
    if (direction === "from reader") observe({ event: "request", line });
    else if (status) observe({ event: "reply", status: Number(status) });
  };
}
