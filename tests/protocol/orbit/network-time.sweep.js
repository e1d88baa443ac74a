const { between, gapsOf } = require("#support/network");
const { startSigning } = require("#support/signing");
const { clockOf, errorMsOf, timedSite } = require("#support/time");

const HOUR_MS = 3_600_000;
const CK = "CK=2027-05-05 12:00:00";
const preparedBy = (...lines) => ({ prepare: (site) => site.play(...lines) });

test("it asks about once an hour, follows the server's drift, and stops when told", () => {
  const site = timedSite().play("ntp drift 500ppm", "wait 3h");
  expect(gapsOf(site.asked)).toEqual(Array(3).fill(between(3240, 3601)));
  expect(errorMsOf(site)).toEqual(between(-700, 0));
  expect(site.command("NTP=").wait(HOUR_MS).asked).toHaveLength(4);
});

test.each(["rate", "deny"])("after the kiss code %s a server is left alone for two hours", (mode) => {
  const site = timedSite(undefined, preparedBy(`ntp ${mode}`)).play("ntp on", "wait 140m");
  expect([gapsOf(site.asked), clockOf(site)]).toEqual([[between(7200, 8300)], "2026-01-01 02:20:01"]);
});

test("after a signed CK, NTP still corrects what a crystal can drift", () => {
  const site = startSigning(timedSite())
    .command("CK=2026-01-01 00:00:02")
    .play("ntp drift 60ppm", "wait 10h");
  expect(errorMsOf(site)).toEqual(between(-300, 0));
});

test("NTP outranks an unsigned CK, until it has been silent for a day", () => {
  const site = timedSite().play("ntp off").command(CK);
  expect(clockOf(site)).toMatch(/^2026-01-01/);
  expect(clockOf(site.play("wait 1d").command(CK))).toMatch(/^2027-05-05/);
});
