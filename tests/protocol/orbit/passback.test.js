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

test("with COUT=1 a card that returns after its COUT is reported at once", () => {
  expect(reports(runningSite().command("COUT=1").tap().tap())).toEqual([
    `CO ${UID}`,
    `COUT ${UID}`,
    `CO ${UID}`,
    `COUT ${UID}`,
  ]);
});

test("a long PBKT holds for each of a hundred cards", () => {
  const site = runningSite().command("PBKT=50000000\nHB=0");
  const round = () => {
    for (let number = 0; number < 100; number++) site.tap(`classic1k:${String(number).padStart(8, "0")}`, 40);
    return reports(site).length;
  };
  expect([round(), round()]).toEqual([100, 100]);
  site.wait(50_000_000);
  expect(round()).toBe(200);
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
