// Stored data that is wrong although its checksums are right, as a later firmware or a person with a PC could leave it.
const assert = require("node:assert");
const { crc32 } = require("node:zlib");
const { presetSettings } = require("#sim/board/presets");
const { pattern } = require("#support/cards");
const { Site } = require("#support/site");
const { cardWithLogOf, fillLog, logFileOn, tapRecord } = require("#support/tap-log");
const { anyValue, NAMES } = require("./commands");
const { assertRecovers } = require("./recovery");

const REQUEST_LINE = /^GET \/[\x21-\x7e]+ HTTP\/1\.0$/;

async function settings(dice) {
  const site = new Site({ seed: dice.seed, answers: { CO: "GRNT=01" } });
  const { cells } = site.hardware.eeprom;
  const valueFor = () => (dice.oneIn(3) ? dice.mutateText(anyValue(dice), 60) : anyValue(dice).slice(0, 70));
  await presetSettings(cells, new Map(Array.from({ length: 8 }, () => [dice.pick(NAMES), valueFor()])));
  const record = Buffer.from(cells.bytes.buffer, 0, 2048);
  if (dice.oneIn(2)) record.set(dice.scratch(record, dice.pick([9, 100])));
  const end = Math.min(8 + record.readUInt16BE(2), 2044);
  record.writeUInt32BE(crc32(record.subarray(0, end)), end);

  site.boot().tap().wait(40_000).console("show");
  for (const { line } of site.server.requests) assert.match(line, REQUEST_LINE);
  site.console("HB=77");
  assertRecovers(site, { needsFactorySettings: true });
  return 1;
}

async function log(dice) {
  const image = cardWithLogOf(24);
  const recordAt = (index) =>
    tapRecord(index, { data: dice.pick([undefined, pattern(16), pattern(600)]), isClockSet: dice.oneIn(2) });
  await fillLog(image, 6, recordAt);
  const file = logFileOn(image);
  const count = 1 + dice.below(3);
  for (let left = count; left > 0; left--) {
    const sector = dice.oneIn(3) ? dice.below(2) : 2 + dice.below(14);
    const bytes = dice.scratch(file.read(sector), dice.pick([30, 64, 130]));
    bytes.writeUInt32BE(crc32(bytes.subarray(0, 508)), 508);
    file.write(sector, bytes);
  }

  const site = new Site({
    seed: dice.seed,
    answers: { PU: "OFLE=1\nRLY=1\nCK=2031-01-01 00:00:00", CO: { status: 500 } },
  });
  site.hardware.sdCard.insert(image);
  site.boot().wait(3000).tap().wait(3000).command("RBM=1").wait(20_000).console("status");
  for (const { line, query } of site.server.of("CB")) {
    assert.match(line, REQUEST_LINE);
    assert.match(`${query.uid} ${query.date} ${query.time}`, /^[0-9A-F]+ \d{4}\/\d\d\/\d\d \d\d:\d\d:\d\d$/);
    assert.equal(line.split("cmd=").length, 2, line);
  }
  assert(site.server.of("CB").length <= 25, "it replays without end");
  assertRecovers(site.command("RBM=1"));
  return count;
}

module.exports = { settings, log };
