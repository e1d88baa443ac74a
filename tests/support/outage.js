// A whole reader whose server is down, for cutting its power while it logs and replays.
const { Site } = require("./site");

const uidOf = (index) => (0x20000000 + index).toString(16).toUpperCase();

class Outage {
  /** UIDs: every card presented, and those that got the OFUI pattern. */
  presented = [];
  acknowledged = [];
  cuts = 0;

  /** The server refuses every fourth tap that is replayed to it. */
  constructor({ image, tear = "noise", seed } = {}) {
    const CB = ({ query }) => ({ status: parseInt(query.uid, 16) % 4 === 1 ? 404 : 200 });
    this.site = new Site({ seed, answers: { PU: "OFLE=1\nRLY=1", CB } });
    this.card = this.site.hardware.sdCard;
    this.card.faults.tear = tear;
    if (image) this.card.insert(image);
    this.site.boot().until(() => this.site.server.of("PU").length > 0);
    this.site.wait(2000);
  }

  get received() {
    return this.site.server.of("CB").map(({ query }) => query.uid);
  }

  /** The UIDs received, without immediate repeats. */
  get distinct() {
    return this.received.filter((uid, index, all) => uid !== all[index - 1]);
  }

  /** Does the work with a cut in one of its writes, and powers up again. False if it made fewer writes. */
  cutting(afterSectors, work) {
    const { board } = this.site;
    this.card.faults.powerCut = { afterSectors, cut: () => board.powerOff() };
    work(this);
    this.card.faults.powerCut = undefined;
    if (board.isPowered) return false;
    this.cuts++;
    this.site.server.mode = "accept";
    this.site.boot();
    return true;
  }

  log(count) {
    const { site } = this;
    site.server.mode = "refuse";
    for (let left = count; left > 0 && site.board.isPowered; left--) {
      const uid = uidOf(this.presented.length);
      const greenPulses = site.pulses("green").length;
      this.presented.push(uid);
      site.tap(`classic1k:${uid}`, 60).wait(2000);
      if (site.pulses("green").length > greenPulses) this.acknowledged.push(uid);
    }
    return this;
  }

  replay() {
    const { site } = this;
    site.server.mode = "accept";
    if (site.board.isPowered) site.command("RBM=1").wait(2000);
    return this;
  }
}

function expectNothingLost({ presented, acknowledged, received, distinct, cuts }) {
  expect(distinct).toEqual(presented.filter((uid) => acknowledged.includes(uid) || distinct.includes(uid)));
  expect(received.length - distinct.length).toBeLessThanOrEqual(cuts);
}

module.exports = { Outage, expectNothingLost };
