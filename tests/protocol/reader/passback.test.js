const { createCard } = require("#sim/models/cards/catalogue");
const { CHIPS, desfire, pattern, siteWith, UID7 } = require("#support/cards");
const { runningSite, CARD, UID } = require("#support/site");

const OTHER = "ntag213:04A1B2C3D4E580";
const reports = (site) =>
  site.server.requests.filter(({ query }) => query.uid).map(({ cmd, query }) => `${cmd} ${query.uid}`);

test("a resting card is reported every PBKT", () => {
  const times = runningSite()
    .tap(CARD, 9000)
    .server.of("CO")
    .map(({ t }) => t);
  expect(times).toHaveLength(5);
  for (let index = 1; index < times.length; index++) {
    expect(times[index] - times[index - 1]).toBeGreaterThan(1995);
    expect(times[index] - times[index - 1]).toBeLessThan(2060);
  }
});

test("a card that returns within PBKT is not reported until that has passed", () => {
  const site = runningSite().tap().wait(1000).tap();
  expect(reports(site.wait(5000))).toEqual([`CO ${UID}`]);
  expect(reports(site.tap().tap(CARD, 1900))).toHaveLength(3);
});

test("a card that leaves just before PBKT is over is not reported again", () => {
  for (let holdMs = 1950; holdMs <= 2010; holdMs += 5) {
    expect(reports(runningSite().tap(CARD, holdMs).wait(3000))).toHaveLength(1);
  }
});

test("another card is reported at once, and does not make the first new", () => {
  expect(reports(runningSite().tap().tap(OTHER).tap())).toEqual([`CO ${UID}`, "CO 04A1B2C3D4E580"]);
});

test("a second card is reported while the first rests, and each has its own COUT", () => {
  const site = runningSite().command("COUT=1\nPBKT=60000");
  const first = site.board.hold(CARD);
  site.wait(300).board.hold(OTHER);
  site.wait(300).board.remove(first);
  site.wait(300).board.remove();
  expect(reports(site.wait(300))).toEqual([
    `CO ${UID}`,
    "CO 04A1B2C3D4E580",
    `COUT ${UID}`,
    "COUT 04A1B2C3D4E580",
  ]);
});

test("a second card does not put off the repeat of one that rests", () => {
  const site = runningSite();
  site.board.hold(CARD);
  site.wait(1500).board.hold(OTHER);
  expect(reports(site.wait(800))).toEqual([`CO ${UID}`, "CO 04A1B2C3D4E580", `CO ${UID}`]);
});

test("with COUT=1 a card that returns after its COUT is reported at once", () => {
  expect(reports(runningSite().command("COUT=1").tap().wait(200).tap().wait(200))).toEqual([
    `CO ${UID}`,
    `COUT ${UID}`,
    `CO ${UID}`,
    `COUT ${UID}`,
  ]);
});

test("a shorter PBKT applies to a card that is already resting", () => {
  const site = runningSite().command("PBKT=50000");
  site.board.hold(CARD);
  expect(reports(site.wait(3000).command("PBKT=3500").wait(1000))).toHaveLength(2);
});

test("a resting card's repeats do not queue up behind a slow server", () => {
  const site = runningSite({ answers: { PU: "PBKT=10", CO: { body: "", delayMs: 1000 } } });
  expect(reports(site.tap(CARD, 2500).wait(20_000))).toHaveLength(3);
});

describe.each(CHIPS)("on a %s, a card at the edge of the field", (chip) => {
  test.each(["100ms 60ms 11", "40ms 150ms 9", "300ms 20ms 5"])(
    "is one visit when it flickers for %s",
    (pace) => {
      const site = siteWith(chip, "COUT=1").play(`flicker ${CARD} ${pace}`, "wait 1s");
      expect(reports(site)).toEqual([`CO ${UID}`, `COUT ${UID}`]);
    },
  );

  test("is one visit although it has a new random ID each time", () => {
    const site = siteWith(chip, "COUT=1");
    const phone = createCard({ type: "phone", uid: "08112233" });
    for (let round = 0; round < 8; round++) site.tap(phone, 100).wait(20);
    expect(site.wait(1000).server.requests.map(({ cmd }) => cmd)).toEqual(["CO", "COUT"]);
    expect(site.sent("COUT")).toEqual(site.sent("CO"));
  });

  test("is tried with a wrong NTAG password once", () => {
    const site = siteWith(chip, "MAUTH=4\nNPWD=11223344\nCOUT=1\nPBKT=300");
    const tag = createCard({
      type: "ntag213",
      uid: UID7,
      password: "55667788",
      auth0: 4,
      protectReads: true,
    });
    for (let round = 0; round < 8; round++) site.tap(tag, 100);
    expect(tag.wrongPasswords).toBe(1);
  });

  test("is read when it returns, if it dropped out during its read; and is reported bare if it does not", () => {
    const { card, commands } = desfire();
    const site = siteWith(chip, commands);
    for (const holdMs of [31, 45, 60]) {
      site.clear().tap(card, holdMs).tap(card, 300).wait(3000);
      expect(site.sent("CO", "data")).toEqual([pattern(16)]);
    }
    expect(site.clear().tap(card, 45).wait(3000).sent("CO", "data")).toEqual([undefined]);
  });
});

test("a card with a random ID that follows another at once is never reported as that one", () => {
  const site = runningSite().tap("iso4a:08AAAAAA").wait(20).tap("iso4a:08BBBBBB", 3000);
  expect(site.sent("CO")).toEqual(["08AAAAAA", "08BBBBBB"]);
});
