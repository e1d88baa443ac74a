// CARDS decides which types of card are searched for.
const { siteWith } = require("#support/cards");

const TYPE_A = "classic1k:0E980F53";
const TYPE_B = "iso4b:01020304";

/** The types of the frames that go on the air while a card of each type is held. */
function typesSent(site) {
  const { field } = site.hardware;
  const types = new Set();
  field.exchange = (frame, timeoutUs) => {
    types.add(frame.modulation ?? "A");
    return Object.getPrototypeOf(field).exchange.call(field, frame, timeoutUs);
  };
  site.tap(TYPE_A, 100).tap(TYPE_B, 100).wait(300);
  return [...types].sort().join("");
}

const uids = (site) => site.server.of("CO").map(({ query }) => query.uid);

test.each([
  ["", "AB", ["0E980F53", "01020304"]],
  ["classic,iso4b", "AB", ["0E980F53", "01020304"]],
  ["classic,ntag", "A", ["0E980F53"]],
  ["iso4b", "B", ["01020304"]],
])("with CARDS=%s a PN532 sends frames of type %s, also after a restart", (kinds, types, reported) => {
  const site = siteWith("pn532", "CARDS=ntag").command(`CARDS=${kinds}`).wait(2000);
  expect([typesSent(site), uids(site)]).toEqual([types, reported]);
  site.board.resetProcessor();
  site.wait(1000).clear();
  expect([typesSent(site), uids(site)]).toEqual([types, reported]);
});

test.each([
  [TYPE_A, "iso4b"],
  [TYPE_B, "classic"],
])("%s, resting while CARDS becomes %s, is seen to leave only when it does", (card, kinds) => {
  const site = siteWith("pn532", "COUT=1\nPBKT=60000");
  site.board.hold(card);
  site.wait(200).command(`CARDS=${kinds}`).wait(500);
  expect(site.server.of("COUT")).toHaveLength(0);
  site.board.remove();
  expect(site.wait(500).server.of("COUT")).toHaveLength(1);
});

test("an RC522, which has no Type B, still says why it refuses a card when CARDS names only that", () => {
  const site = siteWith("rc522", "CARDS=iso4b").tap(TYPE_A);
  expect([uids(site), site.log]).toEqual([[], ["card 0E980F53: it is not of a kind that CARDS asks for"]]);
});

test.each([
  ["pn532", "", 23],
  ["pn532", "classic", 12.5],
  ["rc522", "", 9.5],
])("the %s with CARDS=%s has a UID within %d ms, whenever the card comes", (chip, kinds, budgetMs) => {
  const site = siteWith(chip, `CARDS=${kinds}`);
  for (let phase = 0; phase < 20; phase++) {
    let knownAt;
    site.board.meter.onCoreReport = () => (knownAt ??= site.now);
    const enteredAt = site.wait(100 + 0.57 * phase).now;
    site.tap(TYPE_A, 25);
    expect(knownAt - enteredAt).toBeLessThanOrEqual(budgetMs);
  }
});

test.each([
  ["pn532", "classic"],
  ["rc522", ""],
])("the %s with CARDS=%s leaves ISO 14443-3's 516 µs between requests", (chip, kinds) => {
  const site = siteWith(chip, `CARDS=${kinds}`, { skipsIdlePolling: false });
  const { field } = site.hardware;
  const startsMs = [];
  field.exchange = (frame, timeoutUs) => {
    startsMs.push(site.now);
    return Object.getPrototypeOf(field).exchange.call(field, frame, timeoutUs);
  };
  site.wait(20);
  const gapsMs = startsMs.slice(1).map((startMs, index) => startMs - startsMs[index]);
  expect(gapsMs.length).toBeGreaterThan(10);
  expect(Math.min(...gapsMs)).toBeGreaterThan(0.516);
});
