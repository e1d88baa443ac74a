// The log on cards that dosfstools made and mtools wrote to, and their verdict afterwards.
const { execFileSync, spawnSync } = require("node:child_process");
const { randomBytes } = require("node:crypto");
const { mkdirSync, truncateSync } = require("node:fs");
const { join } = require("node:path");
const { FileImage } = require("#sim/models/sd/disk-image");
const { perigee, scratchFolder, simulate } = require("#support/command");
const { LogBench, survives } = require("#support/log-bench");
const { Outage, expectNothingLost } = require("#support/outage");
const { requireProgram } = require("#support/programs");
const { tapRecord } = require("#support/tap-log");

// dosfstools installs outside an ordinary user's path.
process.env.PATH += ":/usr/sbin:/sbin";
const scratch = scratchFolder();
const PHOTO = randomBytes(300_000);
const FORMATS = [
  ["FAT16", ["-F", "16"], 131_072],
  ["FAT32", ["-F", "32"], 1_048_576],
];
let cards = 0;

beforeAll(() => requireProgram("mcopy", "mtools"));

function tool(program, ...args) {
  const result = spawnSync(program, args, { env: process.env, maxBuffer: 1 << 26 });
  if (result.error) throw new Error(`${program} is missing: install Debian's dosfstools`);
  return result;
}

function mtools(program, card, ...args) {
  return execFileSync(program, ["-i", card, ...args], { maxBuffer: 1 << 26 });
}

/** With a photo on it, and before that a hole, so that the log may be in pieces. */
function madeCard(options, kib, path = join(scratch.path, `card${cards++}.img`)) {
  expect(tool("mkfs.fat", "-C", ...options, path, String(kib)).status).toBe(0);
  const photo = scratch.write("photo", PHOTO);
  for (const name of ["::deleted.jpg", "::A holiday photo.jpg"]) mtools("mcopy", path, photo, name);
  mtools("mdel", path, "::deleted.jpg");
  return path;
}

function complaintsAbout(card) {
  const { status, stdout } = tool("fsck.fat", "-n", card);
  // A clean card gets the version and a summary.
  const lines = stdout.toString().trim().split("\n").slice(1, -1);
  if (status !== 0) lines.push(`status ${status}`);
  if (!mtools("mcopy", card, "::A holiday photo.jpg", "-").equals(PHOTO)) lines.push("the photo has changed");
  return lines;
}

function withBench(card, work) {
  const image = new FileImage(card, "r+");
  try {
    return work(new LogBench(image));
  } finally {
    image.close();
  }
}

describe.each(FORMATS)("a %s card from mkfs.fat", (_type, options, kib) => {
  test("stays clean through a torn write at every step of logging, replay and recovery", () => {
    const card = madeCard(options, kib);
    const [acknowledged, received] = [[], []];
    let [offered, cuts] = [0, 0];
    const work = (bench) => {
      for (const data of [undefined, "5A".repeat(1024), undefined]) {
        const tap = tapRecord(offered++, { data });
        bench.append(tap);
        acknowledged.push(tap);
      }
      for (const fate of ["delivered", "set aside", "delivered"]) {
        received.push(bench.call("oldest"));
        bench.call("retire", fate);
      }
    };
    withBench(card, (bench) => {
      bench.boot();
      for (let writes = 0; writes < 11; writes++) {
        for (const after of [writes, 0]) if (!survives(() => work(bench.boot().cutPowerAfter(after)))) cuts++;
        expect(complaintsAbout(card)).toEqual([]);
      }
      received.push(...bench.boot().replay());
    });
    const distinct = received.filter((tap, index) => tap.uid !== received[index - 1]?.uid);
    expect(distinct).toEqual(acknowledged);
    expect(cuts).toBeGreaterThanOrEqual(20);
    expect(complaintsAbout(card)).toEqual([]);
  });

  test("stays clean under a whole reader, whose every acknowledged tap reaches the server", () => {
    const card = madeCard(options, kib);
    const image = new FileImage(card, "r+");
    const outage = new Outage({ image });
    for (let writes = 0; writes < 8; writes++) {
      for (const after of [writes, 0]) outage.cutting(after, () => outage.log(3).replay());
      expect(complaintsAbout(card)).toEqual([]);
    }
    expectNothingLost(outage.replay());
    image.close();
    expect(outage.cuts).toBe(16);
    expect(outage.acknowledged.length).toBeGreaterThan(15);
    expect(complaintsAbout(card)).toEqual([]);
  });

  test("gives mtools a log that perigee log reads, wherever its clusters lie", async () => {
    const card = madeCard(options, kib);
    const records = Array.from({ length: 700 }, (_, index) => tapRecord(index));
    withBench(card, (bench) => bench.boot().append(...records));
    const copy = scratch.write("copy.log", mtools("mcopy", card, "::PERIGEE.LOG", "-"));
    const { stdout } = await perigee(["log", copy, "--format", "json"]);
    expect(JSON.parse(stdout).map(({ uid }) => uid)).toEqual(records.map(({ uid }) => uid));
  });

  test("stays clean from the very first write if a PC made the file", () => {
    const card = madeCard(options, kib);
    const zeros = scratch.write("zeros", "");
    truncateSync(zeros, 1 << 20);
    mtools("mcopy", card, zeros, "::PERIGEE.LOG");
    withBench(card, (bench) => {
      for (const writes of [0, 1]) expect(survives(() => bench.cutPowerAfter(writes).boot())).toBe(false);
      expect(bench.boot().append(tapRecord(0)).replay()).toEqual([tapRecord(0)]);
    });
    expect(complaintsAbout(card)).toEqual([]);
  });

  test("needs fsck.fat after a cut in the file's creation, and keeps its taps through the repair", () => {
    const card = madeCard(options, kib);
    withBench(card, (bench) => {
      bench.card.faults.tear = "mixed";
      expect(survives(() => bench.cutPowerAfter(20).boot())).toBe(false);
      bench.boot().append(tapRecord(0));
    });
    expect(complaintsAbout(card)).toContainEqual(expect.stringMatching(/Reclaimed|FATs differ/));
    tool("fsck.fat", "-a", card);
    expect(complaintsAbout(card)).toEqual([]);
    expect(withBench(card, (bench) => bench.boot().replay())).toEqual([tapRecord(0)]);
  });

  test("serves as the card of perigee sim --state", async () => {
    const state = join(scratch.path, `state${cards++}`);
    mkdirSync(state);
    const card = madeCard(options, kib, join(state, "sd.img"));
    expect((await simulate("wait 5s", "--state", state)).status).toBe(0);
    expect(mtools("mdir", card).toString()).toMatch(/PERIGEE +LOG +52428800/);
    expect(complaintsAbout(card)).toEqual([]);
  });
});
