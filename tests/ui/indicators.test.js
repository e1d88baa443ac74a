const { Site, runningSite } = require("#support/site");

const lit = (site) => ["red", "amber", "green"].filter((name) => site.isOn(name)).join(" ");

test("LED1, LED2 and LED3 light red, amber and green, each for its own time", () => {
  const site = runningSite().command("LED1=2000\nLED2=0300\nLED3=1000").wait(3000);
  expect(["red", "amber", "green"].map((name) => site.lengths(name))).toEqual([[2000], [300], [1000]]);
});

test("BEEP=1 is short and BEEP=0 long", () => {
  expect(runningSite().command("BEEP=1").wait(1000).command("BEEP=0").wait(1000).lengths("beeper")).toEqual([
    100, 500,
  ]);
});

test("a cycle is the interval on and the interval off, and solid bits last the whole pattern", () => {
  const site = runningSite().command("UI=490A64").wait(3000);
  const starts = site
    .pulses("amber")
    .map(({ at }) => Math.round((at - site.pulses("amber")[0].at) / 10) * 10);
  expect([site.lengths("green"), site.lengths("beeper"), site.lengths("red")]).toEqual([[2000], [2000], []]);
  expect([site.lengths("amber"), starts]).toEqual([
    Array(10).fill(100),
    Array.from({ length: 10 }, (_, n) => 200 * n),
  ]);
});

test("the LEDs go back to LDEF after a pattern or a timed LED", () => {
  const site = runningSite().command("LDEF=05");
  expect(lit(site)).toBe("red green");
  expect(lit(site.command("UI=0401FA"))).toBe("amber");
  expect(lit(site.wait(500).command("LED2=200"))).toBe("red amber green");
  expect(lit(site.wait(200))).toBe("red green");
});

test("LDEF=XX,1 lasts until a restart", () => {
  const site = runningSite().command("LDEF=01").wait(500);
  expect([lit(site.command("LDEF=04,1").command("HB=5").wait(500)), lit(site.boot())]).toEqual([
    "green",
    "red",
  ]);
});

test("LED switches amber, and suspends LDEF until the next UI", () => {
  const site = runningSite();
  expect(
    ["LED=1", "LDEF=04", "LED=0", "LED=1", "UI=000000"].map((command) => lit(site.command(command))),
  ).toEqual(["amber", "amber", "", "amber", "green"]);
});

test("power-up is signalled by every LED and a beep", () => {
  const site = new Site().boot();
  expect(["red", "amber", "green", "beeper"].map((name) => site.lengths(name))).toEqual(Array(4).fill([100]));
});

test("SIL=1 silences the firmware's signals, and never the server's", () => {
  const site = runningSite().command("SIL=1").wait(500).clear().boot();
  site.server.mode = "refuse";
  expect([site.tap().wait(120_000).seen("beeper"), site.seen("led")]).toEqual([[], []]);
  site.server.mode = "accept";
  expect(site.command("BEEP=1").wait(500).lengths("beeper")).toEqual([100]);
});
