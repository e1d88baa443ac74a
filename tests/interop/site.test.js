const { runOutage } = require("../bench/site-outage");

test("nginx and php-fpm have every tap of 12 readers after an outage and its replay", async () => {
  const { summary, audit } = await runOutage({
    readers: 12,
    durationMs: 40_000,
    tapEveryMs: 3000,
    skipsIdleTime: true,
  });
  expect(audit.faults).toEqual({ missing: 0, unknown: 0, liveTwice: 0, unmatchedRepeats: 0, outOfOrder: 0 });
  expect(Math.min(audit.live, audit.replayed)).toBeGreaterThan(30);
  expect(summary.taps).toMatchObject({ presented: audit.taps, failed: 0, inLog: 0, unreported: 0 });
  expect(summary.taps.answered + summary.taps.replayed).toBe(audit.taps);
  expect(Object.keys(summary.failures)).toEqual(
    expect.arrayContaining(["status 502", "the connection was refused"]),
  );
}, 180_000);
