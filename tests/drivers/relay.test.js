const { preloadFirmware } = require("#sim/engine/firmware");
const { Site, runningSite } = require("#support/site");
const { stallingFirmware } = require("#support/stall");

const levels = (site) => site.seen("relay").map(({ on }) => on);

test("with the factory's RLY=0 a grant lights amber and leaves the relay alone", () => {
  const site = new Site({ answers: { CO: "GRNT=02" } }).boot().clear().tap().wait(3000);
  expect([site.lengths("amber"), site.seen("relay")]).toEqual([[2000], []]);
});

test("a new GRNT restarts the time, and GRNT=00 releases", () => {
  const site = runningSite().command("GRNT=02").wait(1500).command("GRNT=02").wait(1900);
  expect(levels(site)).toEqual([true]);
  expect(levels(site.wait(100))).toEqual([true, false]);
  expect(levels(site.command("GRNT=99").command("GRNT=00"))).toEqual([true, false, true, false]);
});

test("RLY=0 ends a grant, and RLY=1 does not revive one", () => {
  expect(levels(runningSite().command("GRNT=30").command("RLY=0").command("RLY=1"))).toEqual([true, false]);
});

test.each([false, true])(
  "it never pulses at power-up, a restart or a factory reset (active low: %s)",
  (activeLowRelay) => {
    const site = new Site({ parts: { activeLowRelay }, answers: { PU: "RLY=1", CO: "GRNT=01" } }).boot();
    site.console("restart");
    site.wait(2000).console("factory reset");
    site.wait(3000).boot();
    expect([site.seen("boot").length, site.seen("relay")]).toEqual([4, []]);
    expect(site.tap().wait(1000).lengths("relay")).toEqual([1000]);
  },
);

test("a restart in the middle of a grant leaves the door locked", () => {
  const site = runningSite().command("GRNT=60");
  site.board.resetProcessor();
  expect(levels(site.wait(5000))).toEqual([true, false]);
});

describe.each([1, 0])("with DEFRLY=%i, while script is busy across the end of a grant", (DEFRLY) => {
  const firmware = stallingFirmware(1500);
  const lockedSite = () =>
    runningSite({ firmware }).command(`DEFRLY=${DEFRLY}\nEXIT_IN=2\nEXIT_T=1`).wait(500).clear();

  const PRESS = ["input 2 low", "wait 100ms", "input 2 high", "wait 400ms"];
  const ON_TIME = { lastsOneSecond: true, others: [] };

  function openingOf(site) {
    const [opened, locked, ...others] = site.wait(3000).seen("relay");
    return { lastsOneSecond: Math.abs(locked.t - opened.t - 1000) < 2, others };
  }

  test("the relay is released within 2 ms of its time, once", () => {
    expect(openingOf(lockedSite().command("GRNT=01").play("input 1 low"))).toEqual(ON_TIME);
  });

  test("so it is after the exit button has been let go", () => {
    expect(openingOf(lockedSite().play(...PRESS, "input 1 low"))).toEqual(ON_TIME);
  });

  test("so it is after a DENY has cut a long grant back to EXIT_T", () => {
    const site = lockedSite()
      .play(...PRESS)
      .command("GRNT=30")
      .command("DENY");
    expect(openingOf(site.play("input 1 low"))).toEqual(ON_TIME);
  });

  test("a door that the exit button holds stays open", () => {
    const site = lockedSite().play("input 2 low", "wait 200ms", "input 1 low", "wait 3s");
    expect(levels(site)).toEqual([DEFRLY === 1]);
  });

  test("a DEFRLY that changed during the grant says what locked is", () => {
    const site = lockedSite()
      .command("GRNT=01")
      .command(`DEFRLY=${1 - DEFRLY}`)
      .play("input 1 low", "wait 3s");
    const [opened, , locked, ...others] = site.seen("relay");
    expect([locked.on, Math.abs(locked.t - opened.t - 1000) < 2, others]).toEqual([DEFRLY === 1, true, []]);
  });

  test("a grant that RLY=0 has ended leaves no deadline to undo a later DEFRLY", () => {
    const site = lockedSite()
      .command("GRNT=01")
      .command(`RLY=0\nDEFRLY=${1 - DEFRLY}`);
    expect(site.clear().play("input 1 low", "wait 3s").seen("relay")).toEqual([]);
  });
});

test("the board objects to a pin that is made an output before its level is set", () => {
  const careless = "export function startDriving(pin, level) { pin?.enable(); pin?.write(level); }";
  const site = new Site({ firmware: preloadFirmware({ "drivers/pins": careless }) });
  expect(() => site.boot()).toThrow("the relay pin was made an output before its level was set");
});

describe("DEFRLY=0", () => {
  test("keeps the coil on at rest, and drops it for a grant", () => {
    const site = runningSite().command("DEFRLY=0").tap().wait(2000);
    const [, opened, locked] = site.seen("relay");
    expect(levels(site)).toEqual([true, false, true]);
    expect(locked.t - opened.t).toBeCloseTo(1000, -1);
  });

  test("keeps it on with RLY=0", () => {
    expect(levels(runningSite().command("DEFRLY=0").command("RLY=0").tap().wait(2000))).toEqual([true]);
  });

  test("is restored first thing after a restart, without the network", () => {
    const site = runningSite().command("DEFRLY=0").wait(500);
    site.hardware.ethernet.plugCable(false);
    site.clear().board.resetProcessor();
    expect(
      site
        .wait(1000)
        .events.slice(0, 4)
        .map(({ event }) => event),
    ).toEqual(["reset", "relay", "boot", "relay"]);
    expect(site.seen("relay")[1].t - site.seen("boot")[0].t).toBeLessThan(150);
  });
});
