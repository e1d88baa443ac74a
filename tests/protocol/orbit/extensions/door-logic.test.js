const { runningSite } = require("#support/site");

const [PRESS, RELEASE, OPEN, CLOSE] = ["input 1 low", "input 1 high", "input 2 high", "input 2 low"];
const events = (site) => site.server.of("SW").map(({ query }) => query.event);

function doorSite(commands = "") {
  const site = runningSite({ answers: { CO: "GRNT=09" } }).play(CLOSE, "wait 200ms");
  return site.command(`EXIT_IN=1\nEXIT_T=2\nDOOR_IN=2\nDOOR_T=10\n${commands}`).wait(500).clear();
}

describe("the exit button", () => {
  test("opens the door with no server, after a power cut too, and is reported later", () => {
    const site = doorSite().play("cable out").boot().clear().play(PRESS, "wait 100ms", RELEASE, "wait 3s");
    expect(site.lengths("relay")).toEqual([2000]);
    expect(site.pulses("relay")[0].at - (site.now - 3100)).toBeLessThan(30);
    expect(events(site.play("cable in", "wait 40s"))).toEqual(["exit", undefined]);
  });

  test("does nothing for a glitch, for being stuck at start-up, or once it is turned off", () => {
    const site = doorSite().play(PRESS, "wait 10ms", RELEASE, "wait 1s", "power off", PRESS).boot();
    site.play(OPEN, "wait 1s", RELEASE, "wait 1s").command("EXIT_IN=0").play(PRESS, "wait 1s");
    expect(site.pulses("relay")).toEqual([]);
  });

  test("can be one that breaks the circuit, and never shortens a grant", () => {
    const site = doorSite("EXIT_LV=1").play(PRESS, "wait 1s");
    expect(site.pulses("relay")).toEqual([]);
    site.play(RELEASE, "wait 3s", PRESS).tap().play(RELEASE, "wait 10s");
    expect(site.lengths("relay")).toEqual([2000, 9000]);
  });
});

describe("the door contact", () => {
  test("relocks the door when it closes", () => {
    const site = doorSite().tap().play(OPEN, "wait 2s", CLOSE, "wait 30ms");
    expect([site.pulses("relay").length, site.isOn("relay")]).toEqual([1, false]);
    expect([events(site.wait(20_000)), site.pulses("red")]).toEqual([["opened", "closed"], []]);
  });

  test("reports a door that opens while it is locked, and sounds the alarm", () => {
    const site = doorSite().play(OPEN, "wait 4s", CLOSE, "wait 1s");
    expect([events(site), site.pulses("red").length, site.pulses("relay")]).toEqual([
      ["forced", "closed"],
      10,
      [],
    ]);
  });

  test.each([
    [2300, "opened"],
    [2700, "forced"],
  ])("%i ms after a grant of 2 s, the door counts as %s", (ms, event) => {
    expect(events(doorSite().play(PRESS, `wait ${ms}ms`, OPEN, "wait 200ms"))).toEqual(["exit", event]);
  });

  test("a refusal does not excuse a forced door", () => {
    expect(events(doorSite().command("DENY").play(OPEN, "wait 200ms"))).toEqual(["forced"]);
  });

  test("reports a held door once, whatever settings come meanwhile", () => {
    const site = doorSite().tap().play(OPEN, "wait 5s").command("PROBE=99").wait(4700);
    expect(events(site)).toEqual(["opened"]);
    expect(events(site.wait(500))).toEqual(["opened", "held"]);
    expect(events(site.command("PROBE=98").wait(60_000))).toEqual(["opened", "held"]);
  });

  test("a door that is open at start-up is held, not forced; DOOR_T=0 never holds", () => {
    expect(events(doorSite().play("power off", OPEN).boot().wait(11_000))).toEqual(["held"]);
    expect(events(doorSite("DOOR_T=0\nDOOR_LV=1").wait(60_000))).toEqual([]);
  });

  test("an alarm outlasts a full queue of other changes", () => {
    const site = doorSite().play("cable out", "wait 2s", PRESS, "wait 4s", OPEN, "wait 100ms", CLOSE);
    for (let press = 0; press < 20; press++) site.play(RELEASE, "wait 50ms", PRESS, "wait 50ms");
    expect(events(site.play("cable in", "wait 40s"))).toContain("forced");
  });
});

test("the two cannot share an input, but can change places", () => {
  const site = doorSite();
  expect(site.command("EXIT_IN=2").log).toEqual([expect.stringContaining("cannot share an input")]);
  expect(site.command("EXIT_IN=2\nDOOR_IN=1").settings()).toMatchObject({ EXIT_IN: "2", DOOR_IN: "1" });
});
