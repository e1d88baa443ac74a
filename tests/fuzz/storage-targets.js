// Stored data that is wrong although its checksums are right, as a later firmware or a person with a PC could leave it.
const assert = require("node:assert");
const { crc32 } = require("node:zlib");
const { presetSettings } = require("#sim/board/presets");
const { admitted, cardsNumbered, siteWithList, uidOf } = require("#support/allow-list");
const { pattern } = require("#support/cards");
const { Site } = require("#support/site");
const { cardWithLogOf, fillLog, logFileOn, tapRecord } = require("#support/tap-log");
const { anyValue, NAMES } = require("./commands");
const { assertListRecovers, assertRecovers } = require("./recovery");

const REQUEST_LINE = /^GET \/[\x21-\x7e]+ HTTP\/1\.0$/;
const HEX = "[0-9A-Fa-f]";
const STORED_TAP = new RegExp(
  `^GET /orbit.php\\?cmd=CB&id=[\\d.]+&sid=(${HEX}{8})?&uid=${HEX}+&ulen=(4|7|10)&date=(19|20|21)\\d\\d/\\d\\d/\\d\\d&` +
    `time=[\\d:]{8}&md5=${HEX}{32}&mac=(${HEX}|:){17}&(data=${HEX}+&)?(contact1=[01]&contact2=[01]&)?` +
    "(seq=\\d+&|decision=[a-z]+&|kind=[a-z0-9]+&){0,3} HTTP/1.0$",
);
// From docs/storage.md.
const BANK_BYTES = 111 * 4096;
const FIRST_SLOT = 61_440;

function sealed(bytes) {
  bytes.writeUInt32BE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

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
    tapRecord(index, {
      data: dice.pick([undefined, pattern(16), pattern(600)]),
      isClockSet: dice.oneIn(2),
      kind: dice.pick([undefined, "ntag"]),
    });
  await fillLog(image, 6, recordAt);
  const file = logFileOn(image);
  const count = 1 + dice.below(3);
  for (let left = count; left > 0; left--) {
    const sectors = dice.oneIn(3) ? dice.pick([[0], [1], [0, 1]]) : [2 + dice.below(14)];
    const bytes = dice.scratch(file.read(sectors[0]), dice.pick([30, 64, 130]));
    for (const sector of sectors) file.write(sector, sealed(bytes));
  }

  const site = new Site({
    seed: dice.seed,
    answers: { PU: "OFLE=1\nRLY=1\nCK=2031-01-01 00:00:00", CO: { status: 500 } },
  });
  site.hardware.sdCard.insert(image);
  site.boot().wait(3000).tap().wait(3000).command("RBM=1").wait(20_000).console("status");
  for (const { line } of site.server.of("CB")) {
    assert.match(line, STORED_TAP);
  }
  assert(site.server.of("CB").length <= 25, "it replays without end");
  assertRecovers(site.command("RBM=1"));
  return count;
}

/** The header, the commits and the slots in use, of both banks. */
function listRecordsIn(flash) {
  const records = [];
  for (const bank of [0, BANK_BYTES]) {
    const add = (at, length) => {
      if (flash.readInt32BE(bank + at + length - 4) !== -1)
        records.push(flash.subarray(bank + at, bank + at + length));
    };
    add(0, 36);
    for (let edit = 0; edit < 4; edit++) add(52 + 16 * edit, 12);
    for (let at = FIRST_SLOT; at < BANK_BYTES; at += 24) add(at, 24);
  }
  return records;
}

function listFlash(dice) {
  const site = siteWithList(cardsNumbered(2), { seed: dice.seed });
  site.list.publish([`LS_DROP=${uidOf(0)}`, `LS_ADD=${uidOf(2)},2031-01-01 00:00:00,${pattern(16)}`]);
  site.board.powerOff();
  const records = listRecordsIn(Buffer.from(site.hardware.listFlash.cells.bytes.buffer));
  const count = 1 + dice.below(3);
  for (let left = count; left > 0; left--) {
    const record = dice.pick(records);
    record.set(dice.scratch(record));
    if (!dice.oneIn(3)) sealed(record);
  }

  site.boot().console("status");
  assert(
    !admitted(site, [0, 1, 2, 3].map(uidOf)).includes(uidOf(3)),
    "it let in a card that was never listed",
  );
  site
    .command("RBM=1")
    .list.announce([`LS_ADD=${uidOf(4)}`])
    .wait(20_000);
  assertListRecovers(site);
  return count;
}

module.exports = { settings, log, "list-flash": listFlash };
