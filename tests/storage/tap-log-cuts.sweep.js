const { blankCard } = require("#sim/models/sd/blank-cards");
const { TEARS } = require("#sim/models/sd/card");
const { MemoryImage } = require("#sim/models/sd/disk-image");
const { LogBench, survives } = require("#support/log-bench");
const { cardWithLogOf, tapRecord, tapsOn } = require("#support/tap-log");

const tapAt = (index) => tapRecord(index, index % 5 === 3 ? { data: "C4".repeat(1000) } : {});

/** What a reader would know, and what a server would have seen. */
class Ledger {
  offered = [];
  acknowledged = [];
  received = [];

  append(bench, count) {
    for (let left = count; left > 0; left--) {
      const tap = tapAt(this.offered.length);
      this.offered.push(tap);
      bench.append(tap);
      this.acknowledged.push(tap);
    }
  }

  replay(bench, most) {
    for (let tap, left = most; left > 0 && (tap = bench.call("oldest")); left--) {
      this.received.push(tap);
      bench.call("retire", isRefused(tap) ? "set aside" : "delivered");
    }
  }

  copy() {
    return Object.assign(new Ledger(), JSON.parse(JSON.stringify(this)));
  }
}

function expectNothingLost({ offered, acknowledged, received }, cuts) {
  const distinct = received.filter((tap, index) => tap.uid !== received[index - 1]?.uid);
  const wasKept = (tap) => [...distinct, ...acknowledged].some(({ uid }) => uid === tap.uid);
  expect(distinct).toEqual(offered.filter(wasKept));
  expect(received.length - distinct.length).toBeLessThanOrEqual(cuts);
}

const isRefused = ({ uid }) => parseInt(uid, 16) % 4 === 1;

/** Calls `check` after a cut at each of the writes that `work` makes, and returns how many those are. */
async function forEveryCut({ image, ledger, tear }, work, check) {
  for (let writes = 0; ; writes++) {
    const bench = new LogBench(MemoryImage.over(image), writes).cutPowerAfter(writes);
    const state = { image: bench.card.image, ledger: ledger.copy(), tear };
    bench.card.faults.tear = tear;
    if (survives(() => work(bench.boot(), state.ledger))) return writes;
    await check(state);
  }
}

async function expectRecovery({ image, ledger }, cuts) {
  const bench = new LogBench(MemoryImage.over(image)).boot();
  const final = ledger.copy();
  final.append(bench, 1);
  final.replay(bench, Infinity);
  expectNothingLost(final, cuts);
  expect(bench.log).toEqual([]);
  const listed = await tapsOn(bench.card.image);
  expect(listed.map(({ state }) => state)).toEqual(
    listed.map(({ record }) => (record && isRefused(record) ? "set aside" : "delivered")),
  );
}

/** A log of 24 sectors that is about to wrap. */
function wellUsed(tear) {
  const [bench, ledger] = [new LogBench(cardWithLogOf(24)).boot(), new Ledger()];
  ledger.append(bench, 13);
  ledger.replay(bench, 11);
  return { image: bench.card.image, ledger, tear };
}

describe.each(TEARS)("with a torn sector left as %s", (tear) => {
  test("a cut at any write loses no acknowledged tap, invents none and repeats one at most", async () => {
    const work = (bench, ledger) => {
      ledger.append(bench, 13);
      ledger.replay(bench, 6);
    };
    // 19 sectors of taps and a checkpoint, then six retirements and a mark.
    expect(await forEveryCut(wellUsed(tear), work, (state) => expectRecovery(state, 1))).toBe(27);
  });

  test("nor does a second cut at any write after the first", async () => {
    const work = (bench, ledger) => {
      ledger.replay(bench, 3);
      ledger.append(bench, 2);
    };
    const cutAgain = (first) => forEveryCut(first, work, (second) => expectRecovery(second, 2));
    expect(await forEveryCut(wellUsed(tear), work, cutAgain)).toBe(6);
  });

  test("nor do two cuts while the header is first written", async () => {
    const work = (bench, ledger) => ledger.append(bench, 1);
    const cutAgain = (first) => forEveryCut(first, work, (second) => expectRecovery(second, 0));
    expect(await forEveryCut({ image: cardWithLogOf(24), ledger: new Ledger(), tear }, work, cutAgain)).toBe(
      3,
    );
  });

  test("a cut while a correction is stored leaves every time corrected or none", async () => {
    const bench = new LogBench().boot();
    bench.append(...[0, 1].map((index) => tapRecord(index, { isClockSet: false })));
    bench.cutPowerAfter(0).card.faults.tear = tear;
    bench.begin("correctTimes", 5000);
    expect(bench.wait(10).board.isPowered).toBe(false);
    const times = bench.boot().replay();
    const shifts = times.map(({ epochMs }, index) => epochMs - tapRecord(index).epochMs);
    expect([
      [0, 0],
      [5000, 5000],
    ]).toContainEqual(shifts);
  });
});

test.each(["old", "noise"])(
  "after a cut in the file's creation (%s) the log works, or says why not",
  async (tear) => {
    const failures = [];
    const check = ({ image }) => {
      const bench = new LogBench(image).boot();
      if (!bench.call("isReady")) return failures.push(bench.call("status"));
      return expect(bench.append(tapAt(0)).boot().replay()).toEqual([tapAt(0)]);
    };
    expect(await forEveryCut({ image: blankCard(), ledger: new Ledger(), tear }, () => {}, check)).toBe(34);
    // Only noise in the file's own directory entry stops it, and that entry is written twice.
    expect(failures.length).toBeLessThanOrEqual(tear === "noise" ? 2 : 0);
  },
);
