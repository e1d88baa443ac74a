const { startSigning } = require("#support/signing");
const { runningSite } = require("#support/site");
const { fillLog } = require("#support/tap-log");
const { phpAnswer } = require("./latency");

const TIMED_TAPS = 1000;

/** A reader that has just powered up with this many taps in its log. */
async function siteWithLog(taps, { isSigned = false, ...options } = {}) {
  const site = runningSite(options);
  if (isSigned) startSigning(site);
  site.board.powerOff();
  await fillLog(site.hardware.sdCard.image, taps);
  site.server.answers.CB = phpAnswer(site, "");
  return site.clear().boot();
}

/** Start-up with a log of this size, and the pace and memory of replaying its first taps. */
async function measureReplay(taps, options) {
  const site = await siteWithLog(taps, options);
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
