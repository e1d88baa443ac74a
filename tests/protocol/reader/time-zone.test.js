const { admitted, siteWithList } = require("#support/allow-list");
const { runningSite, UID } = require("#support/site");
const { BERLIN, clockOf, ROUTER, timedSite } = require("#support/time");

const inBerlin = (time, options) => runningSite(options).command(`HB=0\nTZ=${BERLIN}\nCK=${time}`);

test("the clock skips an hour in spring, with no help", () => {
  expect(inBerlin("2026-03-29 01:59:58").wait(3000).status("clock")).toBe("2026-03-29 03:00:01, UTC+120 min");
});

test.each([
  ["2026-10-25 00:29:00Z", "UTC+120"],
  ["2026-10-25 01:29:00Z", "UTC+60"],
])("at %s, a CK in the repeated hour is read as the nearer time", (utc, zone) => {
  expect(inBerlin(utc).command("CK=2026-10-25 02:30:00").status("clock")).toBe(
    `2026-10-25 02:30:00, ${zone} min`,
  );
});

test("a new zone leaves a time that came as local, and moves one that came as UTC", () => {
  const zoned = (site) => clockOf(site.command(`TZ=${BERLIN}`)).slice(11, 16);
  expect(zoned(runningSite().command("CK=2026-07-01 12:00:00"))).toBe("12:00");
  expect(zoned(runningSite().command("CK=2026-07-01 12:00:00Z"))).toBe("14:00");
  expect(zoned(timedSite(`NTP=${ROUTER}`))).toBe("01:00");
});

test("with a clock chip, a change that comes during a power cut is made", () => {
  const site = runningSite({ parts: { clockChip: true } })
    .command("CK=2026-10-24 12:00:00")
    .command(`TZ=${BERLIN}`);
  expect(clockOf(site.play("wait 1s", "power off", "wait 1d").boot())).toMatch(/^2026-10-25 11:00/);
});

test("a card that has expired in the repeated hour stays expired", () => {
  const site = siteWithList([`LS_ADD=${UID},2026-10-25 02:30:00`]).command(
    `HB=0\nTZ=${BERLIN}\nCK=2026-10-25 00:29:00Z`,
  );
  expect([
    admitted(site, [UID]),
    admitted(site.wait(40 * 60_000), [UID]),
    clockOf(site).slice(11, 16),
  ]).toEqual([[UID], [], "02:09"]);
});

test("a rule that is invalid, or leaves its dates to be guessed, is refused", () => {
  const rules = [
    ...[
      "Europe/Berlin",
      ":UTC0",
      "CET",
      "CE-1",
      "<+1>-1",
      "<+01-1",
      "CET-25",
      "CET-1:60",
      "CET-1:00:30",
      "CET-1CEST",
    ],
    ...[
      "M3.5.0",
      "M13.5.0,M10.5.0",
      "M3.6.0,M10.5.0",
      "M3.5.7,M10.5.0",
      "J0,J9",
      "366,9",
      "1/168,9",
      "1,9,",
    ].map((dates) => `CET-1CEST,${dates}`),
  ];
  const site = runningSite();
  expect(rules.filter((rule) => !site.console(`TZ=${rule}`).join().includes("skipped TZ"))).toEqual([]);
});
