const assert = require("node:assert");

/** With its faults gone, and if need be its settings too, the reader opens for a granted card and for no other. */
function assertRecovers(site, { needsFactorySettings = false } = {}) {
  const answers = { PU: "RLY=1", CO: "" };
  site.server.answers = answers;
  site.board.remove();
  if (needsFactorySettings) {
    site.hardware.jumper = "def";
    site.boot().wait(3000).hardware.jumper = "none";
  }
  site.wait(needsFactorySettings ? 0 : 130_000).clear();
  site.tap("classic1k:00C0FFEE").wait(1000);
  answers.CO = "GRNT=01";
  site.tap("classic1k:00DECADE").wait(2000);
  assert.deepEqual(site.lengths("relay"), [1000], `it did not recover: ${site.console("status").join("; ")}`);
}

module.exports = { assertRecovers };
