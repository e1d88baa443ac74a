const { blankCard } = require("#sim/models/sd/blank-cards");
const { TEARS } = require("#sim/models/sd/card");
const { MemoryImage } = require("#sim/models/sd/disk-image");
const { LogBench, survives } = require("#support/log-bench");
const { cardWithLogOf, damage, fillLog, logFileOn, tapRecord, tapsOn } = require("#support/tap-log");
const { ringOn } = require("#tools/log-access");

const taps = (...indexes) => indexes.map((index) => tapRecord(index));
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const long = (index) => tapRecord(index, { data: "C4".repeat(1000) });
const smallLog = (capacity = 24, seed = undefined) => new LogBench(cardWithLogOf(capacity), seed).boot();
const statesOn = async (image) => (await tapsOn(image)).map(({ state }) => state);
const always = () => true;

describe("a live tap that the server refused", () => {
  test("is counted as set aside and never waits, also behind taps that do", async () => {
    const bench = smallLog().refuse(tapRecord(0)).append(tapRecord(1)).refuse(long(2));
    bench.append(tapRecord(3)).refuse(tapRecord(4));
    expect(bench.call("status")).toBe("2 waiting, 3 set aside, 0 damaged");
    expect(bench.boot().call("status")).toBe("2 waiting, 3 set aside, 0 damaged");
    expect(await statesOn(bench.card.image)).toEqual([
      "set aside",
      "waiting",
      "set aside",
      "waiting",
      "set aside",
    ]);
    expect([bench.replay(2), bench.call("backlog")]).toEqual([taps(1, 3), 0]);
    expect(bench.replay()).toEqual([]);
    expect(bench.boot().walkSetAside()).toEqual([tapRecord(0), long(2), tapRecord(4)]);
    expect(bench.log).toEqual([]);
  });

  test("never fills the log, and is no longer counted once it is overwritten", () => {
    const bench = smallLog(10);
    for (let index = 0; index < 25; index++) {
      const status = `0 waiting, ${Math.min(index + 1, 10)} set aside, 0 damaged`;
      expect(bench.refuse(tapRecord(index)).call("status")).toBe(status);
      if (index % 12 === 11) bench.boot();
      expect(bench.call("status")).toBe(status);
    }
    expect(bench.append(long(25)).call("status")).toBe("1 waiting, 7 set aside, 0 damaged");
    expect(bench.walkSetAside()).toEqual(taps(...range(18, 25)));
  });

  test("in a long run behind the last waiting tap, frees its space unasked and keeps no live tap waiting", () => {
    const bench = smallLog(60)
      .append(tapRecord(0))
      .refuse(...taps(...range(1, 60)));
    expect(() => bench.refuse(tapRecord(60))).toThrow("full");
    bench.replay(1);
    const startMs = bench.board.nowMs;
    expect(bench.refuse(tapRecord(60)).board.nowMs - startMs).toBeLessThan(100);
    expect(
      bench
        .wait(1000)
        .append(...taps(...range(0, 60)))
        .call("status"),
    ).toBe("60 waiting, 0 set aside, 0 damaged");
  });

  test("counts as damaged, once, if its sector is", () => {
    const bench = smallLog().refuse(tapRecord(0)).append(tapRecord(1)).refuse(tapRecord(2), tapRecord(3));
    bench.append(...taps(4, 5));
    for (const position of [0, 2]) damage(bench.card.image, position);
    expect(bench.walkSetAside()).toEqual(taps(3));
    expect(bench.replay(2)).toEqual(taps(1, 4));
    expect(bench.boot().call("status")).toBe("1 waiting, 1 set aside, 2 damaged");
  });

  test("that is too long leaves no mark for the next tap", () => {
    const bench = smallLog();
    expect(() => bench.refuse(tapRecord(0, { data: "00".repeat(1025) }))).toThrow("too long");
    expect(bench.append(tapRecord(1)).call("status")).toBe("1 waiting, 0 set aside, 0 damaged");
  });

  test("is counted when thousands of taps wait before it", async () => {
    const image = blankCard();
    await fillLog(image, 4000);
    const bench = new LogBench(image).boot().refuse(tapRecord(4000));
    expect(bench.boot().call("status")).toBe("4000 waiting, 1 set aside, 0 damaged");
  });

  test("gets its time corrected like any other", () => {
    const bench = smallLog().refuse(tapRecord(0, { isClockSet: false }));
    bench.call("correctTimes", 1000);
    bench.refuse(tapRecord(1, { isClockSet: false }));
    expect(bench.boot().walkSetAside()).toEqual(
      [0, 1].map((index) => tapRecord(index, { epochMs: tapRecord(index + 1).epochMs, md5: undefined })),
    );
  });

  test("is reported when its correction is forgotten", () => {
    const bench = smallLog(40);
    for (let boot = 0; boot < 30; boot++) {
      bench
        .boot()
        .refuse(tapRecord(boot, { isClockSet: false }))
        .call("correctTimes", 1);
      bench.wait(10);
    }
    expect(bench.log).toEqual([expect.stringContaining("lose their corrected times")]);
  });
});

test("the backlog stays above zero while a tap waits, however much damage is counted", () => {
  const bench = smallLog().append(long(0), ...taps(1, 2));
  for (const position of [0, 1, 2]) damage(bench.card.image, position);
  expect([bench.replay(1), bench.call("backlog"), bench.replay()]).toEqual([taps(1), 1, taps(2)]);
});

describe("sending set-aside taps again", () => {
  test("walks both sorts oldest first, and retires only those that were delivered", async () => {
    const bench = smallLog()
      .append(...taps(0, 1, 2))
      .refuse(...taps(3, 4));
    bench.replay(2, "set aside");
    expect(bench.walkSetAside(({ uid }) => /[13]$/.test(uid))).toEqual(taps(0, 1, 3, 4));
    expect(bench.call("status")).toBe("1 waiting, 2 set aside, 0 damaged");
    expect(await statesOn(bench.card.image)).toEqual([
      "set aside",
      "delivered",
      "waiting",
      "delivered",
      "set aside",
    ]);
    expect([bench.walkSetAside(), bench.boot().replay(), bench.walkSetAside()]).toEqual([
      taps(0, 4),
      taps(2),
      taps(0, 4),
    ]);
  });

  test("retires a tap once", () => {
    const bench = smallLog().refuse(...taps(0, 1));
    bench.call("nextSetAside", true);
    bench.call("retireSetAside");
    expect(() => bench.call("retireSetAside")).toThrow("no tap is being replayed");
  });

  test("keeps the count right if the tap is overwritten while it is being sent", () => {
    const bench = smallLog(10).refuse(...taps(...range(0, 10)));
    bench.call("nextSetAside", true);
    bench.refuse(...taps(10, 11)).call("retireSetAside");
    expect(bench.call("status")).toBe("0 waiting, 10 set aside, 0 damaged");
    expect(bench.call("nextSetAside", false)).toEqual(tapRecord(2));
  });

  test("retires nothing on a card that was swapped in, and walks that card from its start", () => {
    const other = smallLog(24, "another reader").refuse(...taps(8, 9)).card.image;
    const bench = smallLog().refuse(...taps(0, 1));
    bench.call("nextSetAside", true);
    bench.card.insert(other);
    expect(() => bench.wait(500).call("retireSetAside")).toThrow("the SD card was changed");
    expect(bench.call("nextSetAside", false)).toEqual(tapRecord(8));
  });

  test("is quick on a full log, and keeps no live tap waiting", async () => {
    const image = blankCard();
    await fillLog(image, 102_000);
    const ring = ringOn(logFileOn(image));
    await ring.open();
    const positions = [31, 32, 3903, 3904, 101_999];
    for (const position of positions) {
      await ring.retire(position - ring.tail, false);
      await ring.retire(1, true);
    }
    const bench = new LogBench(image).boot();
    expect(bench.call("status")).toBe("0 waiting, 5 set aside, 0 damaged");
    const startMs = bench.board.nowMs;
    expect(bench.walkSetAside()).toEqual(taps(...positions));
    expect(bench.board.nowMs - startMs).toBeLessThan(300);
    for (const index of range(0, 4)) bench.call("nextSetAside", index === 0);
    const last = bench.begin("nextSetAside", false);
    const appendMs = bench.board.nowMs;
    expect(bench.append(tapRecord(0)).board.nowMs - appendMs).toBeLessThan(25);
    expect(last()).toEqual(tapRecord(101_999));
  });
});

describe.each(TEARS)("with a torn sector left as %s", (tear) => {
  const uidsOf = (records) => records.map(({ uid }) => uid);

  test("a cut at any write leaves each tap in one state, counted truly, and repeats one at most", async () => {
    // The ring is full, so the work overwrites set-aside taps.
    const used = smallLog(16)
      .refuse(...taps(...range(0, 5)))
      .append(...taps(...range(5, 16)));
    used.replay(9);
    let writes = 0;
    for (let isDone = false; !isDone; writes++) {
      const bench = new LogBench(MemoryImage.over(used.card.image), writes).cutPowerAfter(writes);
      bench.card.faults.tear = tear;
      const [logged, sent] = [taps(14, 15), []];
      const send = (tap) => sent.push(tap);
      isDone = survives(() => {
        logged.push((bench.boot().refuse(long(20)), long(20)));
        logged.push((bench.append(tapRecord(21)), tapRecord(21)));
        bench.replay(1, "set aside");
        bench.walkSetAside(send);
        for (let tap; (tap = bench.call("oldest")); bench.call("retire", "delivered")) send(tap);
        logged.push((bench.refuse(tapRecord(22)), tapRecord(22)));
      });
      const after = new LogBench(MemoryImage.over(bench.card.image)).boot();
      const [status, states] = [after.call("status"), await statesOn(after.card.image)];
      const [setAside, waiting] = [after.walkSetAside(always), after.replay()];
      const count = (state) => states.filter((each) => each === state).length;
      expect(status).toBe(`${waiting.length} waiting, ${setAside.length} set aside, 0 damaged`);
      expect(["waiting", "set aside", "damaged"].map(count)).toEqual([waiting.length, setAside.length, 0]);
      expect(waiting.filter(({ uid }) => uidsOf(taps(20, 22)).includes(uid))).toEqual([]);
      const received = [...sent, ...setAside, ...waiting];
      expect(received).toEqual(expect.arrayContaining(logged));
      expect(received.length - new Set(uidsOf(received)).size).toBeLessThanOrEqual(1);
      expect(after.append(tapRecord(30)).boot().replay()).toEqual(taps(30));
      expect([after.call("status"), after.log]).toEqual(["0 waiting, 0 set aside, 0 damaged", []]);
    }
    expect(writes).toBeGreaterThan(15);
  });
});
