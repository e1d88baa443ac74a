const { LogBench } = require("#support/log-bench");
const { cardWithLogOf, damage, fillLog, tapRecord } = require("#support/tap-log");

const taps = (...indexes) => indexes.map((index) => tapRecord(index));
const logWith = (records, seed) => new LogBench(cardWithLogOf(24), seed).boot().append(...records);

function deliverAhead(bench, count) {
  bench.call("lookAhead", count);
  bench.call("noteDeliveredAhead");
  return bench;
}

test("looking ahead passes over damaged and set-aside taps, writes nothing and leaves the oldest to be retired", () => {
  const long = tapRecord(3, { data: "C4".repeat(1000) });
  const bench = logWith(taps(0, 1)).refuse(tapRecord(2)).append(long, tapRecord(4));
  damage(bench.card.image, 1);
  bench.call("oldest");
  const written = bench.card.sectorsWritten;
  expect([1, 2, 3].map((count) => bench.call("lookAhead", count))).toEqual([long, tapRecord(4), undefined]);
  expect(bench.card.sectorsWritten).toBe(written);
  bench.call("retire", "delivered");
  expect(bench.replay()).toEqual([long, tapRecord(4)]);
});

test("a long look ahead keeps no live tap waiting", async () => {
  const image = cardWithLogOf(400);
  await fillLog(image, 300);
  const bench = new LogBench(image).boot();
  const found = bench.begin("lookAhead", 299);
  const startMs = bench.board.nowMs;
  expect(bench.append(tapRecord(300)).board.nowMs - startMs).toBeLessThan(50);
  expect(found()).toEqual(tapRecord(299));
});

describe("a tap that was delivered ahead", () => {
  test("is not given again, and is retired for good when the replay reaches it", () => {
    const bench = deliverAhead(logWith(taps(0, 1, 2, 3)), 2);
    expect(bench.call("lookAhead", 2)).toEqual(tapRecord(3));
    expect([bench.replay(), bench.boot().replay()]).toEqual([taps(0, 1, 3), []]);
  });

  test("is sent again after a power cut", () => {
    expect(
      deliverAhead(logWith(taps(0, 1)), 1)
        .boot()
        .replay(),
    ).toEqual(taps(0, 1));
  });

  test("is none if the last look found none", () => {
    const bench = logWith(taps(0, 1));
    bench.call("lookAhead", 1);
    expect(deliverAhead(bench, 2).replay()).toEqual(taps(0, 1));
  });

  test("costs no tap on another card, and is remembered when its own card returns", () => {
    const other = logWith(taps(8, 9), "another reader").card.image;
    const bench = logWith(taps(0, 1));
    const own = bench.card.image;
    bench.call("lookAhead", 1);
    bench.card.insert(other);
    bench.wait(500).call("noteDeliveredAhead");
    expect(bench.replay()).toEqual(taps(8, 9));
    bench.card.insert(own);
    expect(bench.wait(500).replay()).toEqual(taps(0));
  });
});
