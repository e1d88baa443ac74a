// A site's figures, and their words. docs/site.md describes each.
import type { Spread, Tally } from "./tally";

export interface Progress {
  readonly readers: number;
  readonly boardMs: number;
  readonly requests: number;
  readonly answered: number;
  readonly replayed: number;
  readonly failures: number;
}

export interface Summary {
  readonly readers: number;
  readonly interrupted: boolean;
  readonly boardSeconds: number;
  readonly wallSeconds: number;
  readonly taps: Tally["taps"] & {
    setAside: number;
    inLogAtStart: number;
    inLog: number;
    unreported: number;
  };
  readonly requests: Record<string, number>;
  readonly statuses: Record<string, number>;
  readonly failures: Record<string, number>;
  readonly problems: Record<string, number>;
  readonly latencyMs: Record<keyof typeof LATENCIES, Spread | null>;
  readonly pc: { cpuSeconds: number; cores: number; loadAverage: number };
}

const LATENCIES = {
  cardToReply: "card to reply, board time",
  cardToRelay: "card to relay, board time",
  serverAnswer: "server's answer, wall clock",
};
const COLUMNS = ["count", "median", "p95", "p99", "max"] as const;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function progressLine({ readers, boardMs, requests, answered, replayed, failures }: Progress): string {
  return (
    `${Math.floor(boardMs / 1000)} s: ${counted(readers, "reader")}, ${counted(requests, "request")}, ` +
    `${counted(answered, "tap")} answered, ${replayed} replayed, ${counted(failures, "failure")}`
  );
}

export function summaryText(summary: Summary): string {
  const { readers, interrupted, boardSeconds, wallSeconds, taps, latencyMs, pc } = summary;
  const list = (counts: Record<string, number>, separator = ", ", joint = " "): string =>
    Object.entries(counts)
      .flatMap(([kind, count]) => (count > 0 ? `${count}${joint}${kind}` : []))
      .join(separator) || "none";
  const row = (name: string, text: string): string => name.padEnd(10) + text;
  const lines = (counts: Record<string, number>): string => list(counts, `\n${row("", "")}`, " × ");
  const cells = (name: string, values: (string | number)[]): string =>
    name.padEnd(30) + values.map((value) => String(value).padStart(9)).join("");

  const fates = list({
    "answered live": taps.answered,
    "replayed from the log": taps.replayed,
    "set aside": taps.setAside,
    "still in the log": taps.inLog,
    failed: taps.failed,
    unreported: taps.unreported,
  });
  const earlier = taps.inLogAtStart > 0 ? ` and ${taps.inLogAtStart} in the log before` : "";
  return [
    `${counted(readers, "reader")}, ${boardSeconds} s of board time in ${wallSeconds} s${interrupted ? ", interrupted" : ""}`,
    "",
    row("Taps", `${taps.presented} presented${earlier}: ${fates}`),
    row("Requests", list(summary.requests)),
    row("Replies", list(summary.statuses, ", ", " × ")),
    row("Failures", lines(summary.failures)),
    ...(Object.keys(summary.problems).length > 0 ? [row("Problems", lines(summary.problems))] : []),
    "",
    cells("Latency, ms", [...COLUMNS]),
    ...Object.entries(LATENCIES).map(([key, name]) => {
      const spread = latencyMs[key as keyof typeof LATENCIES];
      return cells(
        `  ${name}`,
        spread ? COLUMNS.map((each) => spread[each].toFixed(each === "count" ? 0 : 1)) : [0],
      );
    }),
    "",
    `The simulator used ${pc.cpuSeconds} s of CPU. The load average is ${pc.loadAverage}, on ${counted(pc.cores, "core")}.`,
  ].join("\n");
}
