const { runningSite } = require("#support/site");
const { BERLIN } = require("#support/time");

const timesOf = (site, cmd) => site.server.of(cmd).map(({ query }) => [query.time, query.utcoff]);
const inBerlin = (time, options) => runningSite(options).command(`HB=0\nTZ=${BERLIN}\nCK=${time}`);

test.each([
  [BERLIN, "2026-10-25 00:30:00Z", "02:30:00", "120", "60"],
  ["EST5EDT,M3.2.0,M11.1.0", "2026-11-01 05:30:00Z", "01:30:00", "-240", "-300"],
])(
  "in %s, taps in the repeated hour differ in utcoff, live and replayed",
  (rule, utc, time, first, second) => {
    const site = runningSite({ answers: { CO: { status: 500 } } }).command(
      `HB=0\nOFLE=1\nHRTR=9\nTZ=${rule}\nCK=${utc}`,
    );
    site
      .tap()
      .wait(3_600_000 - 400)
      .tap()
      .wait(1000);
    const expected = [first, second].map((minutes) => [time, minutes]);
    expect(timesOf(site, "CO")).toEqual(expected);
    expect(timesOf(site.command("TZ=").boot().command("RBM=1").wait(500), "CB")).toEqual(expected);
  },
);

test("inputs and pings carry utcoff too, and nothing does without a zone or a time", () => {
  const site = runningSite().command(`TZ=${BERLIN}`).tap().command("CK=2026-07-01 12:00:00");
  site
    .play("input 1 low", "wait 200ms", "input 1 high", "wait 200ms")
    .command("TZ=")
    .tap("classic1k:00000009");
  expect(["CO", "SW", "PG"].map((cmd) => site.sent(cmd, "utcoff").at(-1))).toEqual([undefined, "120", "120"]);
  expect(site.server.of("CO")[0].query).toEqual(expect.not.objectContaining({ utcoff: expect.anything() }));
});

test("an alarm keeps its utcoff through a power cut", () => {
  const site = inBerlin("2026-10-25 00:59:00Z").command("DOOR_IN=1");
  site
    .play("server refuse", "input 1 low", "wait 1s", "input 1 high", "wait 2s", "power off", "server accept")
    .clear()
    .boot();
  expect(site.wait(1000).server.of("SW")[0].query).toMatchObject({ event: "forced", utcoff: "120" });
});
