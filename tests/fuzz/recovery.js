const assert = require("node:assert");
const { admitted, cardsNumbered, ListServer, uidOf } = require("#support/allow-list");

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

/** Told to discard its allow-list, the reader fetches a new one, keeps it, and goes by that alone. */
function assertListRecovers(site) {
  const list = new ListServer(site.boot().command("LS_VER=0"));
  list.publish(cardsNumbered(1, 100)).boot();
  assert.deepEqual(admitted(site, [uidOf(1), uidOf(100)]), [uidOf(100)], "it does not go by the new list");
}

module.exports = { assertRecovers, assertListRecovers };
