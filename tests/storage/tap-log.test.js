const { blankCard } = require("#sim/models/sd/blank-cards");
const { MemoryImage } = require("#sim/models/sd/disk-image");
const { LogBench } = require("#support/log-bench");
const { cardWithLogOf, damage, fillLog, logFileOn, tapRecord, tapsOn } = require("#support/tap-log");

const taps = (from, to, changes) => Array.from({ length: to - from }, (_, i) => tapRecord(from + i, changes));
const dataOf = (bytes) =>
  Buffer.from(Array.from({ length: bytes }, (_, index) => (index * 7 + (index >> 8)) & 0xff))
    .toString("hex")
    .toUpperCase();
const statesOn = async (image) => (await tapsOn(image)).map(({ state }) => state);

describe("the log", () => {
  test.each(["FAT16", "FAT32"])("keeps all that a CO carries across a restart, on %s", (type) => {
    const longest = { uid: "0102030405060708090A", sid: "00abCDEF", id: "192.168.100.200", contacts: 2 };
    const records = [
      tapRecord(0),
      tapRecord(1, { contacts: 0, isClockSet: false, epochMs: 946_684_800_123 }),
      ...[0, 1, 382, 383, 874, 875, 1024].map((bytes) => tapRecord(2, { ...longest, data: dataOf(bytes) })),
    ];
    const bench = new LogBench(blankCard(type)).boot().append(...records);
    expect(bench.boot().call("status")).toBe("9 waiting, 0 set aside, 0 damaged");
    expect(bench.replay()).toEqual(records);
    expect(bench.boot().replay()).toEqual([]);
    expect(bench.log).toEqual([]);
  });

  test("keeps the offset from UTC, wherever the rest ends", () => {
    const records = [
      ...[0, 60, -1, -300, 840].map((utcoff) => tapRecord(0, { utcoff })),
      ...[375, 376, 377, 1024].map((bytes) =>
        tapRecord(2, { utcoff: -210, kind: "pkoc", seq: 7, data: dataOf(bytes) }),
      ),
    ];
    expect(
      new LogBench()
        .boot()
        .append(...records)
        .boot()
        .replay(),
    ).toEqual(records);
  });

  test("keeps a card's kind, wherever the data and the number end", () => {
    const kinds = ["classic", "ntag", "desfire", "iso4a", "iso4b", "iso15693", "pkoc"];
    const records = [
      ...kinds.map((kind) => tapRecord(0, { kind })),
      ...[381, 382, 874].map((bytes) => tapRecord(1, { kind: "ntag", data: dataOf(bytes) })),
      ...[377, 378, 379, 1024].map((bytes) => tapRecord(2, { kind: "pkoc", seq: 7, data: dataOf(bytes) })),
    ];
    expect(
      new LogBench()
        .boot()
        .append(...records)
        .boot()
        .replay(),
    ).toEqual(records);
  });

  test("refuses a tap that it could not give back whole", () => {
    const bench = new LogBench().boot();
    expect(() => bench.append(tapRecord(0, { data: dataOf(1025) }))).toThrow("too long");
    expect(bench.append(tapRecord(1)).replay()).toEqual([tapRecord(1)]);
  });

  test("gives the same tap until it is retired, and retires it once", () => {
    const bench = new LogBench().boot().append(...taps(0, 2));
    expect([bench.call("oldest"), bench.call("oldest")]).toEqual([tapRecord(0), tapRecord(0)]);
    bench.call("retire", "delivered");
    expect(() => bench.call("retire", "delivered")).toThrow("no tap is being replayed");
    expect(bench.replay()).toEqual([tapRecord(1)]);
  });

  test("serves overlapping calls in order", () => {
    const bench = new LogBench().boot();
    const calls = [...taps(0, 5).map((tap) => bench.begin("append", tap)), bench.begin("oldest")];
    expect(calls.map((finish) => finish()).at(-1)).toEqual(tapRecord(0));
    expect(bench.replay()).toEqual(taps(0, 5));
  });

  test("reuses replayed space, lap after lap", () => {
    const bench = new LogBench(cardWithLogOf(23)).boot();
    for (let lap = 0; lap < 12; lap++) {
      const records = [...taps(10 * lap, 10 * lap + 9), tapRecord(lap, { data: dataOf(100 * (lap % 11)) })];
      bench.append(...records).boot();
      expect(bench.replay()).toEqual(records);
    }
  });

  test("when full, rejects a tap and overwrites nothing", () => {
    const bench = new LogBench(cardWithLogOf(20)).boot().append(...taps(0, 20));
    const written = bench.card.sectorsWritten;
    expect(() => bench.append(tapRecord(20))).toThrow("the log on the SD card is full");
    expect(() => bench.boot().append(tapRecord(20))).toThrow("full");
    expect(bench.card.sectorsWritten).toBe(written);
    expect(bench.replay(2)).toEqual(taps(0, 2));
    expect(() => bench.append(tapRecord(20, { data: dataOf(1024) }))).toThrow("full");
    expect(bench.append(...taps(20, 22)).replay()).toEqual(taps(2, 22));
  });

  test("writes nothing outside its file once that exists", () => {
    const bench = new LogBench().boot();
    const { image } = bench.card;
    const file = logFileOn(image);
    const write = jest.spyOn(image, "write");
    bench.append(...taps(0, 20)).replay(5, "set aside");
    bench.boot().replay();
    const sectors = write.mock.calls.map(([sector]) => sector);
    expect(Math.min(...sectors)).toBe(file.locate(0));
    expect(Math.max(...sectors)).toBeLessThanOrEqual(file.locate(file.sectors - 1));
  });

  test("takes nothing from a deleted log in the same clusters, even with the same random bytes", () => {
    const old = new LogBench().boot().append(...taps(0, 8)).card.image;
    const [oldFile, formatted] = [logFileOn(old), blankCard()];
    for (let sector = 0; sector < 100; sector++)
      formatted.write(oldFile.locate(sector), oldFile.read(sector));
    const bench = new LogBench(formatted).boot().append(tapRecord(50));
    expect(logFileOn(formatted).locate(0)).toBe(oldFile.locate(0));
    expect(bench.boot().replay()).toEqual([tapRecord(50)]);
  });
});

describe("a tap that is set aside", () => {
  test("is counted, and stays on the card until its space is needed", async () => {
    const bench = new LogBench(cardWithLogOf(10)).boot().append(...taps(0, 4));
    bench.replay(1);
    bench.replay(2, "set aside");
    expect(bench.boot().call("status")).toBe("1 waiting, 2 set aside, 0 damaged");
    expect(await statesOn(bench.card.image)).toEqual(["delivered", "set aside", "set aside", "waiting"]);
    expect(bench.append(...taps(4, 12)).replay()).toEqual(taps(3, 12));
    expect(await statesOn(bench.card.image)).toEqual(["set aside", ...Array(9).fill("delivered")]);
  });

  test("leaves no mark on the tap that later takes its bit", async () => {
    const bench = new LogBench(cardWithLogOf(3000)).boot().append(...taps(0, 2));
    bench.replay(2, "set aside");
    // Two pages of 3,904 bits each bring the log back to the first bit.
    for (const count of [3000, 3000, 1808]) {
      bench.board.powerOff();
      await fillLog(bench.card.image, count);
      bench.boot().call("drain", count);
    }
    bench.append(tapRecord(0)).replay(1, "set aside");
    expect((await statesOn(bench.card.image)).slice(-3)).toEqual(["delivered", "delivered", "set aside"]);
  });
});

describe("damage", () => {
  test("costs only the tap that it hits, wherever that is", () => {
    const { image } = new LogBench(cardWithLogOf(60)).boot().append(...taps(0, 36)).card;
    for (let position = 0; position < 35; position++) {
      const copy = MemoryImage.over(image);
      damage(copy, position);
      const bench = new LogBench(copy).boot().append(tapRecord(36));
      expect(bench.replay()).toEqual(taps(0, 37).toSpliced(position, 1));
      expect(bench.boot().call("status")).toBe("0 waiting, 0 set aside, 1 damaged");
      expect(bench.log).toEqual(["a damaged tap in the log was skipped"]);
    }
  });

  test.each([1, 2, 3])("to sector %d of a long tap counts once", (position) => {
    const bench = new LogBench()
      .boot()
      .append(tapRecord(0), tapRecord(1, { data: dataOf(1024) }), tapRecord(2));
    damage(bench.card.image, position);
    expect(bench.boot().replay()).toEqual([tapRecord(0), tapRecord(2)]);
    expect(bench.call("status")).toBe("0 waiting, 0 set aside, 1 damaged");
  });

  test("over a long stretch hides nothing beyond it, and keeps no live tap waiting", async () => {
    const image = blankCard();
    await fillLog(image, 600);
    for (let position = 0; position < 590; position++) damage(image, position);
    const bench = new LogBench(image).boot();
    const oldest = bench.begin("oldest");
    const startMs = bench.board.nowMs;
    expect(bench.append(tapRecord(600)).board.nowMs - startMs).toBeLessThan(100);
    expect(oldest()).toEqual(tapRecord(590));
    expect(bench.call("status")).toBe("11 waiting, 0 set aside, 590 damaged");
  });

  test.each([0, 1])("to header %d repeats one tap at most", (sector) => {
    const bench = new LogBench().boot().append(...taps(0, 20));
    bench.replay(3);
    logFileOn(bench.card.image).write(sector, new Uint8Array(512));
    expect([taps(2, 20), taps(3, 20)]).toContainEqual(bench.boot().replay());
  });
});

describe("correcting times", () => {
  const unset = (index) => tapRecord(index, { isClockSet: false });
  const corrected = (index, shiftMs) =>
    tapRecord(index, { epochMs: tapRecord(index).epochMs + shiftMs, md5: undefined });
  const correct = (bench, shiftMs) => (bench.call("correctTimes", shiftMs), bench.wait(10));

  test("shifts each boot's taps by that boot's amount, for good", () => {
    const bench = new LogBench().boot().append(unset(0));
    correct(bench.boot().append(unset(1), unset(2)), 5000).append(tapRecord(3));
    correct(bench.boot().append(unset(4)), -70_000_000_000);
    expect(bench.boot().replay()).toEqual([
      ...[unset(0), corrected(1, 5000), corrected(2, 5000)],
      ...[tapRecord(3), corrected(4, -70_000_000_000)],
    ]);
  });

  test("reaches a tap that was read before the clock was set and logged after", () => {
    const bench = correct(new LogBench().boot(), 5000).append(unset(0));
    expect(bench.boot().replay()).toEqual([corrected(0, 5000)]);
  });

  test("reaches a card that was out at the time, and no other", () => {
    const other = new LogBench(undefined, "another reader").boot().append(unset(9)).card.image;
    const bench = new LogBench().boot().append(unset(0));
    const first = bench.card.image;
    bench.card.insert(other);
    expect(correct(bench.wait(500), 5000).replay()).toEqual([unset(9)]);
    bench.card.insert(first);
    expect(bench.wait(500).boot().replay()).toEqual([corrected(0, 5000)]);
  });

  test("remembers the last 29 boots, and says when it forgets one", () => {
    const bench = new LogBench();
    for (let boot = 0; boot < 30; boot++) correct(bench.boot().append(unset(boot)), boot + 1);
    expect(bench.log).toEqual([expect.stringContaining("lose their corrected times")]);
    expect(bench.replay()).toEqual(
      taps(0, 30).map((_, boot) => (boot ? corrected(boot, boot + 1) : unset(0))),
    );
  });
});

describe("costs", () => {
  function measure(bench, work) {
    const { board, card } = bench;
    const readings = () => [board.nowMs, board.meter.bytecodes, card.sectorsRead + card.sectorsWritten];
    const before = readings();
    work();
    const [ms, bytecodes, transfers] = readings().map((reading, index) => reading - before[index]);
    return { ms, bytecodes, transfers };
  }

  test.each(["FAT16", "FAT32"])("the log is created within 500 ms on %s", (type) => {
    const bench = new LogBench(blankCard(type));
    expect(measure(bench, () => bench.boot()).ms).toBeLessThan(500);
    expect(bench.call("isReady")).toBe(true);
  });

  test("100,000 taps fit, and cost no more to open or replay than 10,000", async () => {
    const results = [];
    for (const count of [10_000, 100_000]) {
      const bench = new LogBench();
      await fillLog(bench.card.image, count);
      expect(measure(bench, () => bench.boot()).ms).toBeLessThan(200);
      expect(bench.call("status")).toBe(`${count} waiting, 0 set aside, 0 damaged`);
      bench.replay(1);
      const { bytecodes, transfers } = measure(bench, () => bench.call("drain", 100));
      results.push({
        bytecodes: bytecodes / 100,
        transfers: transfers / 100,
        heap: bench.board.liveHeapBytes(),
      });
    }
    expect(results[1]).toEqual(results[0]);
    expect(results[0].transfers).toBe(2);
    expect(results[0].bytecodes).toBeLessThan(3500);
  });
});
