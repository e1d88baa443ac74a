import type { Observe } from "../../trace";
import type { Direction } from "./lan";
import type { StreamWatcher } from "./tcp-streams";

const LONGEST_LINE = 4096;

/** Reports the first line each way of one request. */
export function watchHttp(observe: Observe): StreamWatcher {
  // Undefined once the first line is complete.
  const starts: Record<Direction, string | undefined> = { "from reader": "", "to reader": "" };
  return {
    onText(text, direction) {
      if (starts[direction] === undefined) return;
      const start = (starts[direction] += text);
      if (!start.includes("\n") && start.length < LONGEST_LINE) return;

      const [line] = start.split(/\r?\n/, 1);
      starts[direction] = undefined;
      const status = /^HTTP\/\S+ (\d{3})/.exec(line)?.[1];
      if (direction === "from reader") observe({ event: "request", line });
      else if (status) observe({ event: "reply", status: Number(status) });
    },
  };
}
