const { Site, runningSite } = require("#support/site");

const SET = "CK=2026-01-02 03:04:05";

function timeOf(site) {
  const { query } = site.command("").server.of("PG").at(-1);
  return `${query.date} ${query.time}`;
}

test("the clock starts from 2000, and again after a power cut", () => {
  const site = runningSite();
  expect(timeOf(site)).toBe("2000/01/01 00:00:01");
  expect(timeOf(site.command(SET).boot())).toBe("2000/01/01 00:00:01");
});

test("it runs over midnight into a leap day", () => {
  expect(timeOf(runningSite().command("CK=2028-02-28 23:59:58").wait(3000))).toBe("2028/02/29 00:00:01");
});

test.each([
  ["CCAL=-1500", "04:04:03"],
  ["CCAL=3400", "04:04:06"],
  ["CCAL=+600", "04:04:11"],
  ["CCAL=0", "04:04:05"],
])("an hour with %s, repeated by every heartbeat, ends at %s", (calibration, time) => {
  const site = runningSite({ answers: { HB: calibration } }).command(`${SET}\n${calibration}`);
  expect(timeOf(site.wait(3_600_000))).toBe(`2026/01/02 ${time}`);
});

test("setting or calibrating it moves no timer", () => {
  const site = runningSite()
    .command("GRNT=05")
    .command("CK=2099-12-31 00:00:00")
    .command("CK=2000-01-01 00:00:00\nCCAL=1");
  expect(site.wait(30_000).lengths("relay")).toEqual([5000]);
  const secondsOfHeartbeats = ({ server }) => server.of("HB").map(({ t }) => Math.round(t / 1000));
  expect(secondsOfHeartbeats(site)).toEqual([secondsOfHeartbeats(runningSite().wait(30_000))[0]]);
});

describe("with a DS3231", () => {
  const parts = { clockChip: true };

  test("the time survives a power cut", () => {
    const site = runningSite({ parts }).command(SET);
    site.board.powerOff();
    expect(timeOf(site.wait(86_400_000).boot())).toMatch(/^2026\/01\/03 03:04:0[56]$/);
  });

  test.each(["00:30", "11:30", "12:30", "23:30"])(
    "a chip left in 12-hour mode is read right at %s",
    (time) => {
      const site = runningSite({ parts }).command(`CK=2026-01-02 ${time}:00`);
      site.hardware.clockChip.isTwelveHour = true;
      expect(timeOf(site.boot())).toContain(`2026/01/02 ${time}:0`);
    },
  );

  test("the reader follows the chip as its own crystal drifts", () => {
    const site = runningSite({ parts }).command(SET);
    site.hardware.clockChip.offsetMs += 10_000;
    expect(timeOf(site.wait(3_600_000))).toMatch(/04:04:1[45]$/);
  });

  test.each([
    ["has a flat battery", (chip) => chip.loseBattery(), "has lost the time"],
    ["is missing", (chip) => (chip.isAbsent = true), "does not answer"],
  ])("a chip that %s is not believed", (_, spoil, diagnostic) => {
    const site = new Site({ parts }).boot().command(SET).clear();
    spoil(site.hardware.clockChip);
    expect(timeOf(site.boot())).toBe("2000/01/01 00:00:01");
    expect(site.log).toContainEqual(expect.stringContaining(diagnostic));
  });
});
