// The fixture is what release 0.1.0 stored, what its console showed, and what it then replayed.
const { gunzipSync } = require("node:zlib");
const { Site } = require("#support/site");
const { cardWithLogOf, logFileOn } = require("#support/tap-log");
const released = require("../fixtures/format-1.json");

const unpacked = (text) => gunzipSync(Buffer.from(text, "base64"));

function siteAsReleased() {
  const site = new Site();
  const [image, log] = [cardWithLogOf(40), unpacked(released.log)];
  const file = logFileOn(image);
  for (let sector = 0; sector < file.sectors; sector++)
    file.write(sector, log.subarray(512 * sector, 512 * (sector + 1)));
  site.hardware.sdCard.insert(image);
  site.hardware.eeprom.cells.bytes.set(unpacked(released.eeprom));
  return site.boot();
}

test("its settings and its log open whole, and the replay is the same to the byte", () => {
  const site = siteAsReleased();
  expect(site.console("show")).toEqual(expect.arrayContaining(released.settings));
  expect(
    site
      .command("RBM=1")
      .wait(2000)
      .server.of("CB")
      .map(({ line }) => line),
  ).toEqual(released.replayed);
  expect([site.seen("eeprom"), site.hardware.listFlash.cells.bytesWritten]).toEqual([[], 0]);
});

test("numbered taps can follow its taps in the same log", () => {
  const site = siteAsReleased().command("SEQ=1").wait(1000);
  site.server.answers.CO = { status: 500 };
  const replayed = site.tap().boot().command("RBM=1").wait(2000).server.of("CB");
  expect(replayed.map(({ query }) => query.seq)).toEqual([...released.replayed.map(() => undefined), "1"]);
});
