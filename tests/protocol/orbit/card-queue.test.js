const { cardsNumbered, siteWithList, uidOf } = require("#support/allow-list");
const { block } = require("#support/orbit-server");
const { startSigning } = require("#support/signing");
const { runningSite } = require("#support/site");

const slowSite = (PU, delay) =>
  runningSite({ answers: { PU: `RLY=1\n${PU}`, CO: "GRNT=01\nBEEP=1" } }).play(`server delay ${delay}`);

test.each([
  ["2500ms", ""],
  ["2500ms", "COUT=1"],
  ["5500ms", ""],
])("30 people 1.5 s apart each wait only for their own answer, which takes %s (%s)", (delay, setting) => {
  const site = slowSite(setting, delay);
  for (let person = 0; person < 30; person++) site.tap(`classic1k:${uidOf(person)}`).wait(1100);
  const arrivals = site
    .wait(7000)
    .seen("card")
    .filter(({ present }) => present);
  const waits = site.pulses("relay").map(({ at }, person) => at - arrivals[person].t - parseInt(delay));
  expect([waits.length, site.lengths("beeper")]).toEqual([30, Array(30).fill(100)]);
  expect(Math.max(...waits)).toBeLessThan(350);
});

test("signed taps reach the server in the order of their nonces, a quarter second apart, despite a lost packet", () => {
  const site = startSigning(runningSite()).play("server delay 3s");
  let lost = 0;
  site.hardware.lan.loses = (packet, way) => way === "from reader" && packet.data?.length > 0 && lost++ === 0;
  for (let person = 0; person < 3; person++) site.tap(`classic1k:${uidOf(person)}`, 40);
  const taps = site.wait(9000).server.of("CO");
  expect(site.sent("CO")).toEqual([0, 1, 2].map(uidOf));
  expect(taps[2].t - taps[1].t).toBeGreaterThanOrEqual(249);
});

test("a card's COUT waits for the answer to its CO", () => {
  const answers = { PU: "RLY=1\nCOUT=1", CO: { body: block("GRNT=99"), delayMs: 2000 }, COUT: "DENY" };
  const site = runningSite({ answers }).tap().wait(3000);
  expect([site.pulses("relay").length, site.isOn("relay")]).toEqual([1, false]);
});

test("taps that fail out of turn are logged in turn", () => {
  const CO = ({ query }) => ({ status: 500, delayMs: query.uid === uidOf(0) ? 3000 : 0 });
  const site = runningSite({ answers: { PU: "OFLE=1", CO } });
  site
    .tap(`classic1k:${uidOf(0)}`)
    .tap(`classic1k:${uidOf(1)}`)
    .wait(4000);
  expect(site.command("RBM=1").wait(500).sent("CB")).toEqual([0, 1].map(uidOf));
});

describe("a server that takes one request at a time", () => {
  function crowdAt(CO) {
    const site = siteWithList(cardsNumbered(6));
    site.server.answers.CO = (request) => CO(site, request);
    for (let person = 0; person < 6; person++) site.tap(`classic1k:${uidOf(person)}`).wait(1100);
    return site.wait(15_000);
  }

  test("and queues the others decides every tap, and is not given up", () => {
    let freeAt = 0;
    const site = crowdAt((_, { t }) => ({
      body: block("DENY"),
      delayMs: (freeAt = Math.max(freeAt, t) + 3500) - t,
    }));
    expect([site.pulses("relay"), site.sent("CO").length, site.seen("beeper")]).toEqual([[], 6, []]);
  });

  test("and refuses other connections decides every tap", () => {
    const site = crowdAt(({ server, board }) => {
      server.mode = "refuse";
      board.clock.after(2_500_000, () => (server.mode = "accept"));
      return { body: block("DENY"), delayMs: 2500 };
    });
    expect([site.pulses("relay"), site.sent("CO").length]).toEqual([[], 6]);
  });

  test("and answers the others with 503 loses one tap to the log, and none to the list", () => {
    let freeAt = 0;
    const site = crowdAt((_, { t }) => {
      if (t < freeAt) return { status: 503 };
      freeAt = t + 2500;
      return { body: block("DENY"), delayMs: 2500 };
    });
    expect([site.pulses("relay"), site.command("RBM=1").wait(200).sent("CB")]).toEqual([[], [uidOf(1)]]);
  });
});

test("with the server unreachable, a tap fails without waiting through other cards' removals", () => {
  const site = runningSite().command("COUT=1\nHB=0\nHRTM=5\nHRTR=2");
  for (const uid of ["00000001", "00000002", "00000003"]) site.board.hold(`classic1k:${uid}`);
  site.wait(1000).server.mode = "ignore";
  site.board.remove();
  site.wait(500).clear().tap("classic1k:00000004").wait(16_000);
  expect(site.failureSignals).toBe(1);
  site.server.mode = "accept";
  expect(site.wait(6000).sent("COUT")).toEqual(["00000001", "00000002", "00000003", "00000004"]);
});
