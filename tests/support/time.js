// A reader's clock, as its requests and its console show it.
const { NetworkSite } = require("./network");

const BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3";
const ROUTER = "192.168.7.1";

/** `YYYY-MM-DD HH:MM:SS`, as `status` has it. */
const clockOf = (site) => site.status("clock").slice(0, 19);

/** How far the reader's UTC is ahead of the time server's, to 50 ms, from pings at every phase of the second. */
function errorMsOf(site) {
  const secondAtNextPing = () => {
    site.clear().board.ping("icmp");
    const {
      date,
      time,
      utcoff = 0,
    } = site.until(() => site.server.of("PG").length > 0).server.of("PG")[0].query;
    return Date.parse(`${date.replaceAll("/", "-")}T${time}Z`) - 60_000 * utcoff;
  };
  let errorMs = -Infinity;
  for (let left = 20; left > 0; left--) {
    errorMs = Math.max(errorMs, secondAtNextPing() - site.hardware.lan.ntp.utcMs);
    site.wait(1050 - ((site.now + 1050) % 1050));
  }
  return errorMs;
}

/** A running reader, with `asked` holding `{ t, to }` for each question to a time server. */
function timedSite(settings = `NTP=${ROUTER}`, options = {}) {
  const site = new NetworkSite({ ...options, answers: { PU: `RLY=1\nHB=0\n${settings}` } });
  site.asked = [];
  site.lan.sniffers.push(({ kind, to, toPort }, way) => {
    if (kind === "udp" && toPort === 123 && way === "from reader") site.asked.push({ t: site.now, to });
  });
  options.prepare?.(site);
  return site.boot();
}

module.exports = { BERLIN, ROUTER, clockOf, errorMsOf, timedSite };
