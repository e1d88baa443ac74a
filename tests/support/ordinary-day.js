// Every kind of request, an outage and a restart, with no extension on.
const { Site } = require("./site");

/** The text of each request and message, in order. */
function wireOfAnOrdinaryDay() {
  const PU = "RLY=1\nOFLE=1\nCOUT=1\nCO_INPUTS=1\nSID=ABBA0123\nWN=door.example\nCK=2026-03-04 05:06:07";
  const site = new Site({
    random: (length) => new Uint8Array(length).fill(7),
    answers: { PU, CO: "GRNT=01" },
  });
  site
    .boot()
    .wait(400)
    .tap()
    .play("wait 600ms", "input 1 low", "wait 1s", "ping icmp", "wait 1s", "ping tcp", "wait 30s");
  site.server.mode = "refuse";
  site.tap("ntag213:04A1B2C3D4E5F6").wait(120_600).server.mode = "accept";
  site.wait(120_000).command("RBM=1").wait(2000).boot().command("UDP=1").tap().play("input 2 low", "wait 1s");
  return [...site.server.requests, ...site.seen("udp")].map(({ text }) => text);
}

module.exports = { wireOfAnOrdinaryDay };
