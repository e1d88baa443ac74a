const { crc32 } = require("node:zlib");
const {
  blankCard,
  exFatCard,
  gptCard,
  nearlyFullCard,
  unformattedCard,
} = require("#sim/models/sd/blank-cards");
const { MemoryImage } = require("#sim/models/sd/disk-image");
const { LogBench } = require("#support/log-bench");
const { cardWithLogOf, logFileOn, tapRecord } = require("#support/tap-log");

const stateOf = (bench) => ({ isReady: bench.call("isReady"), hasFailed: bench.call("hasFailed") });

function cardWithHeaders(change) {
  const { image } = new LogBench().boot().append(tapRecord(0)).card;
  const file = logFileOn(image);
  for (const sector of [0, 1]) {
    const bytes = Buffer.from(file.read(sector));
    change(bytes);
    file.write(sector, bytes);
  }
  return image;
}

const toVersion2 = (bytes) => {
  bytes[4] = 2;
  bytes.writeUInt32BE(crc32(bytes.subarray(0, 508)), 508);
};

test.each([
  ["is not formatted", unformattedCard],
  ["is formatted as exFAT", exFatCard],
  ["has a GUID partition table (GPT); format it as FAT32 with an MBR", gptCard],
  ["is full; the log needs 50 MiB", () => nearlyFullCard(49)],
  ["file system is damaged", () => new MemoryImage(50_000, new LogBench().boot().card.image)],
  ["is not a log", () => cardWithHeaders((bytes) => bytes.fill("text "))],
  ["is from a later firmware", () => cardWithHeaders(toVersion2)],
])("a card that gets the diagnostic '%s' is left alone, and a good one then works", (cause, makeCard) => {
  const bench = new LogBench(makeCard()).boot().wait(60_000);
  expect(stateOf(bench)).toEqual({ isReady: false, hasFailed: true });
  expect(bench.log).toEqual([expect.stringContaining(cause)]);
  expect(() => bench.append(tapRecord(0))).toThrow(cause);
  expect(bench.card.sectorsWritten).toBe(0);

  bench.card.insert(blankCard());
  expect(bench.append(tapRecord(1)).replay()).toEqual([tapRecord(1)]);
  expect(stateOf(bench)).toEqual({ isReady: true, hasFailed: false });
});

test("a card with just enough room is used", () => {
  expect(new LogBench(nearlyFullCard(50)).boot().call("isReady")).toBe(true);
});

test("a missing card is no failure, and is opened when it comes", () => {
  const bench = new LogBench();
  bench.card.pull();
  expect(stateOf(bench.boot())).toEqual({ isReady: false, hasFailed: false });
  expect(() => bench.append(tapRecord(0))).toThrow("there is no SD card");
  bench.card.insert();
  expect(bench.wait(500).log).toEqual([
    "there is no SD card",
    "the SD card is ready: 0 waiting, 0 set aside, 0 damaged",
  ]);
});

test("a card that is pulled in a write and put back has lost only that tap", () => {
  const bench = new LogBench().boot().append(tapRecord(0));
  bench.card.faults.powerCut = { afterSectors: 0, cut: () => bench.card.pull() };
  expect(() => bench.append(tapRecord(1))).toThrow("pulled out while in use");
  bench.wait(1000).card.insert();
  expect(bench.append(tapRecord(2)).replay()).toEqual([tapRecord(0), tapRecord(2)]);
});

test("a card whose contacts bounce at any moment of its opening ends up open", () => {
  const bench = new LogBench(cardWithLogOf(20)).boot().append(tapRecord(0));
  const bounce = () => (bench.card.pull(), bench.card.insert());
  for (let ms = 99; ms < 130; ms += 0.11) {
    bounce();
    bench.board.clock.after(1000 * ms, bounce);
    expect(bench.wait(400).call("status")).toBe("1 waiting, 0 set aside, 0 damaged");
  }
});

test("a tap from one card is never retired on another", () => {
  const other = new LogBench(undefined, "another reader").boot().append(tapRecord(9)).card.image;
  const bench = new LogBench().boot().append(tapRecord(0));
  const first = bench.card.image;
  bench.call("oldest");
  bench.card.insert(other);
  expect(() => bench.call("retire", "delivered")).toThrow("changed during the replay");
  expect(bench.replay()).toEqual([tapRecord(9)]);
  bench.card.insert(first);
  expect(bench.replay()).toEqual([tapRecord(0)]);
});

test("a card that refuses writes fails, and is tried again by itself", () => {
  const bench = new LogBench().boot().append(tapRecord(0));
  bench.card.faults.refusesWrites = true;
  expect(() => bench.append(tapRecord(1))).toThrow("failed to write");
  expect(stateOf(bench)).toEqual({ isReady: false, hasFailed: true });
  bench.card.faults.refusesWrites = false;
  expect(bench.wait(500).append(tapRecord(2)).replay()).toEqual([tapRecord(0), tapRecord(2)]);
});

test("one unreadable sector is damage, but a card that reads nothing costs no tap", () => {
  const bench = new LogBench(cardWithLogOf(20)).boot().append(...[0, 1, 2].map((index) => tapRecord(index)));
  const secondTap = logFileOn(bench.card.image).locate(7);
  bench.card.faults.unreadable = () => true;
  expect(() => bench.replay()).toThrow("failed to read");
  bench.wait(10_000).card.faults.unreadable = (sector) => sector === secondTap;
  expect(bench.wait(20_000).replay()).toEqual([tapRecord(0), tapRecord(2)]);
  expect(bench.call("status")).toBe("0 waiting, 0 set aside, 1 damaged");
});

describe("a slow card", () => {
  test("acknowledges a tap only once it is written, and script runs meanwhile", () => {
    const bench = new LogBench().boot();
    bench.card.faults.isSlow = true;
    const startMs = bench.board.nowMs;
    const append = bench.begin("append", tapRecord(0));
    expect(bench.wait(100).call("status")).toMatch(/^0 waiting/);
    expect(bench.board.nowMs - startMs).toBeLessThan(110);
    append();
    expect(bench.board.nowMs - startMs).toBeGreaterThan(600);
    expect(bench.boot().replay()).toEqual([tapRecord(0)]);
  });

  test("has 16 calls wait, and refuses more", () => {
    const bench = new LogBench().boot();
    bench.card.faults.isSlow = true;
    const records = Array.from({ length: 18 }, (_, index) => tapRecord(index));
    const calls = records.map((record) => bench.wait(20).begin("append", record));
    expect(calls.pop()).toThrow("too slow");
    for (const finish of calls) finish();
    expect(bench.replay()).toEqual(records.slice(0, 17));
  });

  test("keeps no call waiting over 15 s while the file is created", () => {
    const bench = new LogBench();
    bench.card.faults.isSlow = true;
    bench.board.powerOn();
    const start = bench.begin("start");
    expect(() => bench.append(tapRecord(0))).toThrow("too slow");
    expect(bench.board.nowMs).toBeLessThan(15_100);
    start();
    expect(bench.append(tapRecord(1)).replay()).toEqual([tapRecord(1)]);
  });
});
