const { runningSite } = require("#support/site");
const { fillLog } = require("#support/tap-log");
const { phpReply } = require("./latency");

const TIMED_TAPS = 1000;

/** A reader that has just powered up with this many taps in its log. */
async function siteWithLog(taps, options) {
  const site = runningSite(options);
  site.board.powerOff();
  await fillLog(site.hardware.sdCard.image, taps);
  site.server.answers.CB = phpReply("");
  return site.clear().boot();
}

/** Start-up with a log of this size, and the pace and memory of replaying its first taps. */
async function measureReplay(taps) {
  const site = await siteWithLog(taps);
  const startUpMs = site.seen("request")[0].t - site.seen("boot")[0].t;
  site.command("RBM=1").clear();
  const { requests } = site.server;
  site.until(() => requests.length > TIMED_TAPS);
  const msPerTap = (requests[TIMED_TAPS].t - requests[0].t) / TIMED_TAPS;
  site.board.meter.peakHeapBytes = 0;
  site.wait(500);
  return { startUpMs, msPerTap, peakHeapBytes: site.board.meter.peakHeapBytes };
}

module.exports = { siteWithLog, measureReplay };
