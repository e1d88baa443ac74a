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
    site.play(RELEASE, "wait 1s", PRESS, "wait 2s").tap().play(RELEASE, "wait 100ms", PRESS, "wait 10s");
    expect(site.lengths("relay")).toEqual([2000, 9000]);
  });

  test("keeps the door unlocked for as long as it is active, whatever the door and the server do", () => {
    const site = doorSite().play(PRESS, "wait 8s", OPEN, "wait 1s", CLOSE, "wait 1s").command("DENY");
    site.wait(12_000 - (site.now - site.pulses("relay")[0].at)).play(RELEASE, "wait 1s");
    expect(site.pulses("relay").map(({ ms }) => Math.floor(ms / 500))).toEqual([24]);
    expect([events(site), site.pulses("red")]).toEqual([["exit", "opened", "closed", undefined], []]);
  });

  test.each(["DENY", "GRNT=01"])(
    "opens for all of EXIT_T, although the server says %s meanwhile",
    (answer) => {
      const site = doorSite();
      site.server.answers = { other: answer };
      site.play(PRESS, "wait 100ms", RELEASE).tap().wait(3000);
      expect(site.lengths("relay")).toEqual([2000]);
    },
  );

  test("is one press, however it bounces", () => {
    const site = doorSite().play(`${PRESS} bounce`, "wait 3s", `${RELEASE} bounce`, "wait 3s");
    expect([events(site), site.pulses("relay").length]).toEqual([["exit", undefined], 1]);
  });

  test("is reported as stuck after a minute, and opens nothing more until it has been released", () => {
    const site = doorSite().play(PRESS, "wait 70s", RELEASE, "wait 50ms", PRESS, "wait 70s");
    expect([site.lengths("relay"), events(site)]).toEqual([[60_000], ["exit", "stuck"]]);
    site.clear().play(RELEASE, "wait 1s", PRESS, "wait 100ms", RELEASE, "wait 3s");
    expect(site.lengths("relay")).toEqual([2000]);
  });

  test("lets go of the door when it is turned off, and is reported if it is stuck from the start", () => {
    expect(doorSite().play(PRESS, "wait 3s").command("EXIT_IN=0").isOn("relay")).toBe(false);
    expect(events(doorSite().play("power off", PRESS).boot().wait(60_000))).toEqual(["stuck"]);
  });
});

describe("the door contact", () => {
  test("relocks the door once it has stayed closed for half a second", () => {
    const site = doorSite().tap().play(OPEN, "wait 2s", CLOSE, "wait 500ms");
    expect(site.isOn("relay")).toBe(true);
    site.wait(30);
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
    expect(
      events(doorSite().play(PRESS, "wait 100ms", RELEASE, `wait ${ms - 100}ms`, OPEN, "wait 200ms")),
    ).toEqual(["exit", undefined, event]);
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
    const site = doorSite().play(
      "cable out",
      "wait 2s",
      PRESS,
      "wait 1s",
      RELEASE,
      "wait 3s",
      OPEN,
      "wait 100ms",
      CLOSE,
    );
    for (let press = 0; press < 20; press++) site.play(PRESS, "wait 50ms", RELEASE, "wait 300ms");
    expect(events(site.play("cable in", "wait 40s"))).toContain("forced");
    expect(site.server.of("SW")).toHaveLength(32);
  });

  test.each(["", "80ms 100ms 300ms 40ms", "400ms 900ms"])(
    "raises no alarm when it shuts with a bounce of %p",
    (times) => {
      const site = doorSite("EXIT_T=5").play(PRESS, "wait 100ms", RELEASE, OPEN, "wait 8s");
      site.play(`${CLOSE} bounce ${times}`, "wait 20s");
      expect([events(site), site.pulses("red")]).toEqual([["exit", "opened", undefined, "closed"], []]);
    },
  );

  test("does not cut a grant short by rattling as the lock opens, or by bouncing as it is pulled", () => {
    const site = doorSite().tap().play(OPEN, "wait 60ms", CLOSE, "wait 2s", `${OPEN} bounce`, "wait 8s");
    expect([site.lengths("relay"), site.pulses("red")]).toEqual([[9000], []]);
  });

  test("does not end the grant of someone who tapped while it stood open", () => {
    const site = doorSite().tap().play(OPEN, "wait 1s", "tap classic1k:00000001", CLOSE, "wait 8s");
    expect(site.isOn("relay")).toBe(true);
  });

  test("sounds one alarm for a forced door that bounces, and is still held if it bounces back open", () => {
    const site = doorSite().play(`${OPEN} bounce`, "wait 9s", CLOSE, "wait 100ms", OPEN, "wait 2s");
    expect(events(site)).toEqual(["forced", "held"]);
  });
});

describe("an alarm that waits for the server", () => {
  const alarms = (site) =>
    site.server.of("SW").map(({ query }) => `${query.event} ${query.time} ${query.contact2}`);

  test("survives a power cut with its own time and no SD card, and is sent once", () => {
    const site = doorSite("CK=2026-03-04 05:06:07").play(
      "sd out",
      "cable out",
      OPEN,
      "wait 11s",
      CLOSE,
      "wait 1s",
    );
    site.server.answers.SW = "GRNT=05";
    site.play("power off", "cable in").boot().wait(500);
    expect(alarms(site)).toEqual(["forced 05:06:07 1", "held 05:06:17 1", "undefined 00:00:00 0"]);
    expect(site.log.filter((line) => line.includes("too late"))).toHaveLength(2);
    expect(alarms(site.clear().boot().wait(2000))).toEqual([]);
  });

  test.each(["wait 10m", "power off"])(
    "makes way if the server chokes on it, and is sent again after `%s`",
    (line) => {
      const site = doorSite();
      site.server.answers.SW = ({ query }) => (query.event === "forced" ? { status: 500 } : "");
      expect(events(site.play(OPEN, "wait 1s", CLOSE, "wait 10s"))).toEqual([
        "forced",
        "forced",
        "forced",
        "closed",
      ]);
      site.clear().server.answers.SW = "";
      expect(events(site.play(line, "power on", "wait 2s"))).toEqual(["forced", undefined]);
    },
  );

  test("is not pushed out by later ones", () => {
    const site = doorSite("CK=2026-03-04 05:06:07").play(
      "cable out",
      PRESS,
      "wait 100ms",
      RELEASE,
      "wait 2900ms",
    );
    for (let time = 0; time < 36; time++) site.play(OPEN, "wait 400ms", CLOSE, "wait 600ms");
    const sent = alarms(site.play("cable in", "wait 40s"));
    expect([sent[1], sent.at(-1)]).toEqual(["forced 05:06:10 1", "closed 05:06:45 0"]);
  });

  test("is not written at all if the server takes it at once", () => {
    expect(doorSite().play(OPEN, "wait 1s", CLOSE, "wait 1s").seen("eeprom")).toEqual([]);
  });
});

test("the two cannot share an input, but can change places", () => {
  const site = doorSite();
  expect(site.command("EXIT_IN=2").log).toEqual([expect.stringContaining("cannot share an input")]);
  expect(site.command("EXIT_IN=2\nDOOR_IN=1").settings()).toMatchObject({ EXIT_IN: "2", DOOR_IN: "1" });
});
