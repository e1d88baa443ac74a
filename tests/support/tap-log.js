// Taps for the offline log, and ways to put them on a card and read them back without a board.
const { blankCard } = require("#sim/models/sd/blank-cards");
const { listTaps, ringOn } = require("#tools/log-access");
const { openFile } = require("#sim/models/sd/volume");
const { LOG_NAME, LOG_SECTORS } = require("../../dist/node/storage/tap-log-ring");

/** A different tap for each index, a second apart. */
function tapRecord(index, changes) {
  return {
    uid: (0x10000000 + index).toString(16).toUpperCase(),
    sid: "",
    id: "192.168.7.200",
    mac: "02:50:47:00:00:01",
    epochMs: 1_700_000_000_000 + 1000 * index,
    isClockSet: true,
    md5: "CBBF9AAED344581004AFFF4715A54326",
    ...changes,
  };
}

/** The log's file on a card's image, which gets one of this size if it has none. */
function logFileOn(image, sectors = LOG_SECTORS) {
  const file = openFile(image, LOG_NAME, sectors);
  if (typeof file === "string") throw new Error(`the card cannot hold a log: ${file}`);
  return file;
}

/** Appends to the log on an image, such as `hardware.sdCard.image`, while the board is off. Takes no board time. */
async function fillLog(image, count, recordAt = tapRecord) {
  const ring = ringOn(logFileOn(image));
  await ring.open((bytes) => bytes.fill(1));
  for (let index = 0; index < count; index++) {
    const record = recordAt(index);
    if (!ring.hasRoomFor(record)) throw new Error(`the log is full after ${index} taps`);
    await ring.append(record);
  }
}

/** A card whose log is small enough to wrap soon. Six of its sectors hold no taps. */
function cardWithLogOf(capacity) {
  const image = blankCard();
  logFileOn(image, capacity + 6);
  return image;
}

/** `{ state, record }` for all that is in the log on an image. */
async function tapsOn(image) {
  const ring = ringOn(logFileOn(image));
  const taps = [];
  if (await ring.load()) for await (const tap of listTaps(ring)) taps.push(tap);
  return taps;
}

/** Flips a bit in the sector of a log that holds this position. */
function damage(image, position) {
  const file = logFileOn(image);
  const { capacity } = ringOn(file);
  const sector = file.sectors - capacity + (position % capacity);
  file.write(sector, file.read(sector).with(40, file.read(sector)[40] ^ 1));
}

module.exports = { tapRecord, logFileOn, fillLog, cardWithLogOf, tapsOn, damage };
