// Card to relay by HTTPS, beside the plain figure from the same taps. Run alone, it prints both budgets.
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

if (require.main === module) {
  for (const rc522 of [true, false]) {
    const figures = measureHttps(200, { parts: { rc522 } });
    for (const [name, { median, p99 }] of Object.entries(figures)) {
      const budget = figures.plain.p99 + (HTTPS_BUDGETS[name] ?? 0);
      const verdict =
        name === "plain" ? "" : `, budget ${budget.toFixed(1)}${p99 > budget ? ": MISSED" : ""}`;
      console.log(
        `${rc522 ? "RC522" : "PN532"}, ${name}: median ${median.toFixed(1)} ms, p99 ${p99.toFixed(1)}${verdict}`,
      );
      if (p99 > budget) process.exitCode = 1;
    }
  }
}

module.exports = { HTTPS_BUDGETS, measureHttps };
