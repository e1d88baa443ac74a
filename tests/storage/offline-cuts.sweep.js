// The whole firmware, judged only by what the person at the door and the server see.
const { Outage, expectNothingLost } = require("#support/outage");
const { runningSite, CARD } = require("#support/site");
const { cardWithLogOf, fillLog } = require("#support/tap-log");

const outageWith = (tear, seed) => new Outage({ image: cardWithLogOf(40), tear, seed });

// tap-log-cuts.test.js tries the other two kinds of tear on the log alone.
describe.each(["noise", "new"])("with a torn sector left as %s", (tear) => {
  test("a cut at any write while logging loses no acknowledged tap", () => {
    // The header is written before the 17th tap.
    for (let writes = 0; writes < 5; writes++) {
      const outage = outageWith(tear, writes).log(14);
      expect(outage.cutting(writes, () => outage.log(4))).toBe(true);
      expect(outage.acknowledged).toEqual(outage.presented.slice(0, -1));
      expectNothingLost(outage.log(1).replay());
      expect(outage.received).toEqual(outage.distinct);
    }
  });

  test("a cut at any write while replaying, and at any write after that, repeats one tap each at most", () => {
    let [first, secondCuts] = [0, 0];
    for (let second = 0; ;) {
      const outage = outageWith(tear, `${first} ${second}`).log(3);
      if (!outage.cutting(first, () => outage.replay())) break;
      const wasCutAgain = outage.cutting(second, () => outage.log(1).replay());
      expectNothingLost(outage.replay());
      expect(outage.acknowledged.length).toBeGreaterThanOrEqual(3);
      if (wasCutAgain) secondCuts++;
      [first, second] = wasCutAgain ? [first, second + 1] : [first + 1, 0];
    }
    // Three retirements and a mark.
    expect(first).toBe(4);
    expect(secondCuts).toBeGreaterThanOrEqual(3 * first);
  });
});

test("a card pulled in any write costs no acknowledged tap", () => {
  for (let afterSectors = 0; afterSectors < 7; afterSectors++) {
    const outage = outageWith("noise", afterSectors);
    const { card, site } = outage;
    card.faults.powerCut = { afterSectors, cut: () => (outage.cuts++, card.pull()) };
    outage.log(3).replay();
    expect(site.log).toContain("the SD card was pulled out while in use");
    card.insert();
    expect(outage.log(1).acknowledged).toHaveLength(Math.min(afterSectors, 3) + 1);
    expectNothingLost(outage.replay());
  }
});

describe("the relay", () => {
  /** How long it takes to close, and then to open, for cards that come at many moments of a replay. */
  async function timingsWith(trouble) {
    const site = runningSite({ answers: { PU: "RLY=1\nOFLE=1" } });
    site.board.powerOff();
    await fillLog(site.hardware.sdCard.image, 2000);
    site.boot().clear();
    const delays = [];
    for (let round = 0; round < 8; round++) {
      site.command("RBM=1");
      trouble(site, round);
      const heldAt = site.now;
      site.tap(`${CARD.slice(0, -1)}${round}`).wait(1000 + 77 * round);
      delays.push(site.pulses("relay")[round].at - heldAt);
    }
    return { delays, lengths: site.pulses("relay").map(({ ms }) => ms) };
  }

  test.each([
    ["slow", ({ hardware }) => (hardware.sdCard.faults.isSlow = true)],
    [
      "pulled, and put back as the grant ends",
      ({ hardware, board }, round) => {
        board.clock.after(2000 * round, () => hardware.sdCard.pull());
        board.clock.after(880_000 + 8000 * round, () => hardware.sdCard.insert());
      },
    ],
  ])("is not delayed by a card that is %s", async (_fault, trouble) => {
    const { delays, lengths } = await timingsWith(trouble);
    // The budget during a replay is twice the quiet 40 ms.
    expect(Math.max(...delays)).toBeLessThan(80);
    for (const ms of lengths) expect(Math.abs(ms - 1000)).toBeLessThan(2);
  });
});
