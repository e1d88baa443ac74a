const { createCard } = require("#sim/models/cards/catalogue");
const { seededRandom } = require("#sim/random");
const { block } = require("#support/orbit-server");
const { signed } = require("#support/signing");

// What PHP behind Apache sends, so that the reader has a real reply's worth of headers to read.
const phpReply = (commands) => ({
  raw:
    "HTTP/1.1 200 OK\r\nDate: Sun, 04 Jan 2026 09:12:36 GMT\r\nServer: Apache/2.4.62 (Debian)\r\n" +
    "Connection: close\r\nContent-Type: text/html; charset=UTF-8\r\n\r\n" +
    `<html><body>${block(commands)}</body></html>`,
});

/** Signed, if the site's server has a key. */
const phpAnswer = (site, commands) => (request) =>
  phpReply(site.server.keys ? signed(request, commands) : commands);

// A replay runs only around each tap, and is out of step with it by a random time.
const replayLeadMs = (random) => 120 + random(1)[0] / 8;

function percentile(values, fraction) {
  return values.toSorted((first, second) => first - second)[Math.ceil(fraction * values.length) - 1];
}

function summary(values) {
  return { median: percentile(values, 0.5), p99: percentile(values, 0.99), values };
}

/** Milliseconds from a card's entering the field, at a random moment, to its UID's being known and to the relay. */
function measureTaps({ site, card, taps, commands = "", isReplaying = false }) {
  site.command(`PBKT=1000\n${commands}`).wait(500).server.answers.CO = phpAnswer(site, "BEEP=1\tGRNT=01\t");
  const held = typeof card === "string" ? createCard(card) : card;
  const random = seededRandom("phases");
  const [toUid, toRelay] = [[], []];
  let knownAt;
  site.board.meter.onCoreReport = () => (knownAt ??= site.now);
  for (let tap = 0; tap < taps; tap++) {
    const enteredAt = site.now + 1200 + Buffer.from(random(4)).readUInt32BE() / 2 ** 22;
    site.clear().board.clock.at(1000 * enteredAt, () => {
      knownAt = undefined;
      site.board.hold(held);
    });
    if (isReplaying) site.wait(enteredAt - site.now - replayLeadMs(random)).command("RBM=1");
    site.until(() => site.seen("card").length > 0 && site.isOn("relay"), 5000).board.remove();
    if (isReplaying && site.command("RBM=0").server.of("CB").length === 0)
      throw new Error("nothing was replayed");
    if (commands && !site.server.of("CO")[0].query.data) throw new Error(`the read failed: ${site.log}`);
    toUid.push(knownAt - enteredAt);
    toRelay.push(site.pulses("relay").at(-1).at - enteredAt);
  }
  return { uid: summary(toUid), relay: summary(toRelay) };
}

/** The furthest that a grant's end is from its time, in milliseconds, while pings draw long replies without a pause. */
function measureRelease(site, grants) {
  const random = seededRandom("releases");
  let furthestMs = 0;
  for (let grant = 0; grant < grants; grant++) {
    site.wait(3000).clear().command("GRNT=01").server.answers.PG = "X=1\n".repeat(1000);
    site.wait(700 + random(1)[0]);
    for (let ping = 0; ping < 20; ping++) site.wait(20).board.ping("icmp");
    site.wait(20_000).server.answers.PG = "";
    furthestMs = Math.max(furthestMs, Math.abs(site.pulses("relay")[0].ms - 1000));
  }
  return furthestMs;
}

module.exports = { measureRelease, measureTaps, phpAnswer, summary };
