// A site's server, which can have a trouble of its own with each kind of request, and notes all that it says.
const { block } = require("#support/orbit-server");
const { isSignedWith, signed } = require("#support/signing");

const OWN_MAC = "02:50:47:00:00:01";
const PAGE_CARDS = 24;
const DELAYS_MS = { slow: 2500, "very slow": 4900 };
// The green LED means success, and nothing else lights it.
const GRANT = "GRNT=01\nLED3=100";

class DayServer {
  /** `{ t, cmd, query, said, atMs, isGrant }`, where `said` is "ok" for a true 2xx answer, and otherwise the trouble. */
  exchanges = [];
  troubles = {};
  keys = [];
  /** The UIDs that it lets in. */
  members = new Set();
  /** Every change to the list, so that a version is a count of them. */
  listLines = [];
  replayMode = 1;
  freeAt = 0;

  constructor(site, volatileSettings) {
    this.volatileSettings = volatileSettings;
    site.server.answers = { other: (request) => this.answer(request) };
  }

  of(cmd) {
    return this.exchanges.filter((exchange) => exchange.cmd === cmd);
  }

  answer(request) {
    const { t, cmd, query, line } = request;
    const key = this.keys.find((each) => isSignedWith(each, request));
    const isMisdirected = !line.includes("/orbit.php");
    let trouble = isMisdirected ? 404 : (query.mac ?? OWN_MAC) === OWN_MAC ? this.troubles[cmd] : 403;
    if (!key && (trouble === "forged" || trouble === "respelt")) trouble = undefined;
    const delayMs = trouble === "one at a time" ? this.turnFor(t) : (DELAYS_MS[trouble] ?? 0);
    const said = trouble === undefined || delayMs > 0 ? "ok" : trouble;
    const commands = this.commandsFor(request);
    const isGrant = said === "ok" && cmd === "CO" && commands === GRANT;
    this.exchanges.push({ t, cmd, query, said, atMs: t + delayMs, isGrant, commands });

    if (said === "ok") return { body: block(key ? signed(request, commands, key) : commands), delayMs };
    if (said === "forged") return { body: block(GRANT) };
    if (said === "respelt") return { body: block(respelt(request, key)) };
    return typeof said === "number" ? { status: said, body: block(GRANT) } : { packets: [], then: said };
  }

  /** It queues no more than the reader can have under way, as it drops requests whose connections have closed. */
  turnFor(t) {
    this.freeAt = Math.min(Math.max(this.freeAt, t), t + 3 * DELAYS_MS.slow) + DELAYS_MS.slow;
    return this.freeAt - t;
  }

  commandsFor({ cmd, query }) {
    const listVersion = `LS_VER=${this.listLines.length}`;
    if (cmd === "PU") return `CK=2026-03-04 05:06:07\n${this.volatileSettings}\n${listVersion}`;
    if (cmd === "HB") return listVersion;
    if (cmd === "PG") return `RBM=${this.replayMode}\n${listVersion}`;
    // Like many real ones, it answers a logged tap as it would a live one.
    if (cmd === "CO" || cmd === "CB") return this.members.has(query.uid) ? GRANT : "DENY";
    if (cmd !== "LS") return "";
    const from = Number(query.after) || Number(query.list);
    const to = from + PAGE_CARDS;
    const end = to < this.listLines.length ? `LS_NEXT=${to}` : `LS_END=${this.listLines.length}`;
    return [...this.listLines.slice(from, to), end].join("\n");
  }
}

/** A grant whose signature has a space in place of a leading zero. */
function respelt(request, key) {
  for (let filler = 0; ; filler++) {
    const text = signed(request, `${GRANT}\nSID=${filler}`, key);
    if (text.startsWith("SIG=0")) return text.replace("SIG=0", "SIG= ");
  }
}

module.exports = { DayServer, OWN_MAC };
