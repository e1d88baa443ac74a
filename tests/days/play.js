const fc = require("fast-check");
const { Day } = require("./day");
const { dayPlan } = require("./plan");
const { brokenPromises } = require("./promises");

/**
 * Plays the days that a seed gives, until one breaks a promise. `broken` is then what it broke, and `plan` that day,
 * shrunk if `shrinks` says so. `totals` counts what the days held.
 */
async function playDays({ seed, days, firmware, shrinks = false }) {
  const totals = { days: 0, taps: 0, openings: 0, byList: 0, replayed: 0, starts: 0 };
  const property = fc.asyncProperty(dayPlan, async (plan) => {
    const day = await Day.play(plan, firmware);
    const replayed = new Map(day.server.of("CB").map(({ query }) => [query.uid, query.decision]));
    totals.days++;
    totals.taps += day.taps.length;
    totals.openings += day.site.pulses("relay").length;
    totals.byList += [...replayed.values()].filter((decision) => decision === "granted").length;
    totals.replayed += replayed.size;
    totals.starts += day.site.seen("boot").length;
    day.site.board.powerOff();
    const broken = brokenPromises(day);
    if (broken.length > 0) throw new Error(broken.join("; "));
  });
  const result = await fc.check(property, { seed, numRuns: days, unbiased: true, endOnFailure: !shrinks });
  return { totals, broken: result.errorInstance?.message, plan: result.counterexample?.[0] };
}

module.exports = { playDays };
