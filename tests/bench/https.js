// Card to relay by HTTPS, beside the plain figure from the same taps.
const { createCard } = require("#sim/models/cards/catalogue");
const { seededRandom } = require("#sim/random");
const { secureSite } = require("#support/https");
const { block } = require("#support/orbit-server");
const { CARD, runningSite } = require("#support/site");
const { phpAnswer, summary } = require("./latency");

const COMMANDS = "BEEP=1\tGRNT=01\t";
/** What each may take beyond the plain figure, in milliseconds. */
const HTTPS_BUDGETS = { open: 5, resumed: 60 };

function timeTaps(site, taps, betweenTaps = () => {}) {
  const card = createCard(CARD);
  const random = seededRandom("phases");
  site.command("PBKT=1000\nHB=0");
  const times = Array.from({ length: taps }, () => {
    const enteredAt = site.wait(100).now + 1200 + Buffer.from(random(4)).readUInt32BE() / 2 ** 22;
    betweenTaps();
    site.clear().board.clock.at(1000 * enteredAt, () => site.board.hold(card));
    site.until(() => site.seen("card").length > 0 && site.isOn("relay"), 5000).board.remove();
    return site.pulses("relay").at(-1).at - enteredAt;
  });
  return summary(times);
}

/** Returns `{ plain, open, resumed }`, each with `median` and `p99`. `options` are the board's. */
function measureHttps(taps, options = {}) {
  const plainSite = runningSite(options);
  plainSite.server.answers.CO = phpAnswer(plainSite, COMMANDS);
  const site = secureSite({
    ...options,
    answers: { CO: { body: `<html><body>${block(COMMANDS)}</body></html>` } },
  });
  const { handshakes, connections } = site.server;
  const open = timeTaps(site, taps);
  if (handshakes.length > 0) throw new Error("the connection was not kept");
  const resumed = timeTaps(site, taps, () => connections.at(-1).close());
  if (handshakes.filter(({ isResumed }) => isResumed).length !== taps)
    throw new Error("not every session was resumed");
  return { plain: timeTaps(plainSite, taps), open, resumed };
}

module.exports = { HTTPS_BUDGETS, measureHttps };
