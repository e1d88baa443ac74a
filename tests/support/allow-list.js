// A server's side of the allow-list.
const { createHmac } = require("node:crypto");
const { runningSite } = require("./site");

const PAGE_CARDS = 24;

const uidOf = (index) => (0x30000000 + index).toString(16).toUpperCase();
const digestOf = (uid, data) => createHmac("sha256", uid).update(data).digest("hex").slice(0, 32);
const cardsNumbered = (count, first = 0) =>
  Array.from({ length: count }, (_, index) => `LS_ADD=${uidOf(first + index)}`);

/** Keeps every change, so that a version is a count of them. */
class ListServer {
  lines = [];

  constructor(site) {
    this.site = site;
    site.server.answers.LS = (request) => this.pageFor(request);
  }

  pageFor({ query }) {
    const from = Number(query.after) || Number(query.list);
    const to = from + PAGE_CARDS;
    const end = to < this.lines.length ? `LS_NEXT=${to}` : `LS_END=${this.lines.length}`;
    return [...this.lines.slice(from, to), end].join("\n");
  }

  /** Adds lines, and tells the reader. */
  announce(lines = []) {
    this.lines = this.lines.concat(lines);
    return this.site.command(`LS_VER=${this.lines.length}`);
  }

  /** The same, and waits until the reader has them. */
  publish(lines) {
    const { site } = this;
    site.clear();
    this.announce(lines);
    const done = `the allow-list is at version ${this.lines.length}`;
    for (let steps = 0; !site.log.includes(done); steps++) {
      if (steps > 3000) throw new Error(`the list did not arrive: ${site.log}`);
      site.wait(200);
    }
    return site;
  }
}

/** A reader with its clock set and this list, whose cards open the door for a second. The server refuses everyone. */
function siteWithList(lines, options) {
  const PU = "RLY=1\nOFLE=1\nOFGRNT=1\nPBKT=500\nCK=2026-03-04 05:00:00";
  const site = runningSite({ ...options, answers: { PU, CO: "DENY" } });
  site.list = new ListServer(site);
  return site.list.publish(lines).clear();
}

/** Which of these UIDs open the door while the server refuses connections. */
function admitted(site, uids) {
  site.server.mode = "refuse";
  const opening = uids.filter(
    (uid) => site.clear().tap(`classic1k:${uid}`, 60).wait(1100).pulses("relay").length,
  );
  site.server.mode = "accept";
  return opening;
}

module.exports = { ListServer, siteWithList, admitted, uidOf, digestOf, cardsNumbered };
