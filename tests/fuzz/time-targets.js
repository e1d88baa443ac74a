// Time servers' answers and time zones' rules, made wrong.
const assert = require("node:assert");
const { admitted, siteWithList } = require("#support/allow-list");
const { runningSite, UID } = require("#support/site");
const { BERLIN, clockOf, ROUTER } = require("#support/time");
const { assertRecovers } = require("./recovery");

const RULES = [BERLIN, "<-02>2<-01>,M3.5.0/-1,M10.5.0/0", "<+1030>-10:30<+11>-11,J274,90/26:30:15", "UTC0"];

function ntp(dice) {
  const site = siteWithList([`LS_ADD=${UID},2026-03-04 04:00:00`], { seed: dice.seed }).command("HB=0");
  const server = site.hardware.lan.ntp;
  let count = 0;
  server.rewrite = (answer) => {
    const mutant = dice.mutate(answer, 200);
    // Without its nonce a mutant would get no further than the first check.
    if (mutant.length >= 32 && !dice.oneIn(5)) answer.copy(mutant, 24, 24, 32);
    count++;
    return [mutant];
  };
  for (let left = 10; left > 0; left--) {
    site.command("NTP=").command(`NTP=${ROUTER}`).wait(60_000);
    assert.match(clockOf(site), /^2(0[2-9]\d|100)-/);
  }
  assert.deepEqual(admitted(site, [UID]), [], "NTP revived an expired card");
  server.rewrite = (answer) => [answer];
  assert.match(clockOf(site.command("NTP=").command(`NTP=${ROUTER}`).wait(20_000)), /^2026-01-01/);
  assertRecovers(site.command("RBM=1"));
  return count;
}

/** Whatever rule is taken, the local time less its offset is UTC. */
function zone(dice) {
  const site = runningSite({ seed: dice.seed }).command("HB=0");
  const withOtherNumber = (rule) =>
    rule.replace(/\d+/g, (old) => (dice.oneIn(4) ? dice.below(dice.pick([7, 400])) : old));
  for (let left = 25; left > 0; left--) {
    const rule = dice.oneIn(2) ? dice.mutateText(dice.pick(RULES), 200) : withOtherNumber(dice.pick(RULES));
    const utcMs = Date.UTC(2001 + dice.below(98), 0, 1, dice.pick([0, dice.below(366 * 24)]));
    site.command(`TZ=${rule.replace(/\s/g, "")}`);
    site.command(`CK=${new Date(utcMs).toISOString().slice(0, 19).replace("T", " ")}Z`);
    const [, date, time, utcoff = 0] = /^(\S+) ([\d:]+)(?:, UTC(\S+) min)?$/.exec(site.status("clock"));
    const shownMs = Date.parse(`${date}T${time}Z`) - 60_000 * utcoff;
    assert(
      shownMs === utcMs && Math.abs(utcoff) < 26 * 60,
      `${JSON.stringify(rule)} gave ${date} ${time} ${utcoff}`,
    );
  }
  assertRecovers(site);
  return 25;
}

module.exports = { ntp, zone };
