// A replay reads each tap's sector while the tap before it is being sent.
const { LogBench } = require("#support/log-bench");
const { cardWithLogOf, damage, tapRecord } = require("#support/tap-log");

const taps = (...indexes) => indexes.map((index) => tapRecord(index));
const logWith = (records, seed) => new LogBench(cardWithLogOf(24), seed).boot().append(...records);

/** Returns the taps that follow the one last given. */
function passOnAll(bench) {
  const given = [];
  for (let tap; (tap = bench.call("retireAndGiveNext"));) given.push(tap);
  return given;
}

const replay = (bench) => [bench.call("oldest"), ...passOnAll(bench)];

/** The first tap is retired, the second is being sent, and the third has been read. */
function inMidReplay(records) {
  const bench = logWith(records);
  bench.call("oldest");
  bench.call("retireAndGiveNext");
  return bench.wait(50);
}

test("a tap of several sectors is given whole, and is retired whole", () => {
  const records = [...taps(0, 1), tapRecord(2, { data: "C4".repeat(1000) }), ...taps(3, 4)];
  expect(replay(logWith(records))).toEqual(records);
});

test("damaged taps are passed over, even when they have made the count of waiting taps run out early", () => {
  const bench = logWith(taps(0, 1, 2, 3, 4, 5, 6));
  for (const position of [0, 1, 3, 5]) damage(bench.card.image, position);
  expect([replay(bench.boot()), bench.call("status")]).toEqual([
    taps(2, 4, 6),
    "0 waiting, 0 set aside, 4 damaged",
  ]);
});

test("a tap that is damaged while the count is right is not given", () => {
  const bench = logWith(taps(0, 1, 2, 3));
  damage(bench.card.image, 2);
  expect(replay(bench)).toEqual(taps(0, 1, 3));
});

test("a tap that was delivered ahead is not given again", () => {
  const bench = logWith(taps(0, 1, 2, 3));
  bench.call("lookAhead", 2);
  bench.call("noteDeliveredAhead");
  expect(replay(bench)).toEqual(taps(0, 1, 3));
});

test("the next tap is given only once a power cut could not bring the last one back", () => {
  const bench = inMidReplay(taps(0, 1, 2, 3));
  bench.card.faults.isSlow = true;
  expect(bench.call("retireAndGiveNext")).toEqual(tapRecord(2));
  expect(replay(bench.boot())).toEqual(taps(2, 3));
});

test("a clock that is set after a tap has been read still corrects its time", () => {
  const early = [0, 1, 2].map((index) => tapRecord(index, { isClockSet: false, epochMs: index }));
  const bench = inMidReplay(early);
  bench.call("correctTimes", 5000);
  expect(passOnAll(bench).map(({ epochMs }) => epochMs)).toEqual([5002]);
});

test("a card that is swapped gives none of its taps after it has gone, and neither card loses one", () => {
  const other = logWith(taps(7, 8, 9), "another reader").card.image;
  const bench = inMidReplay(taps(0, 1, 2, 3));
  const own = bench.card.image;
  bench.card.insert(other);
  expect(() => bench.wait(500).call("retireAndGiveNext")).toThrow("changed");
  expect(replay(bench)).toEqual(taps(7, 8, 9));
  bench.card.insert(own);
  expect(replay(bench.wait(500))).toEqual(taps(1, 2, 3));
});

test("a card that is pulled while a tap is retired does not give the one in hand", () => {
  const bench = inMidReplay(taps(0, 1, 2, 3));
  bench.card.faults.powerCut = { afterSectors: 0, cut: () => bench.card.pull() };
  expect(() => bench.call("retireAndGiveNext")).toThrow("pulled");
  bench.card.insert();
  expect(replay(bench.wait(500))).toEqual(taps(1, 2, 3));
});
