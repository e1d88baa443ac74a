// A site against nginx and php-fpm through an outage, and an audit of what the server wrote down.
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { parseServer } = require("#tools/cli/options");
const { identityOf } = require("#tools/site/identity");
const { usualLoad } = require("#tools/site/load");
const { Site } = require("#tools/site/site");
const { webStack } = require("#support/web-stack");

const PHP_WORKERS = 4;
const SERVER = `<?php
if (isset($_GET['uid'])) file_put_contents(__DIR__ . '/taps.jsonl', json_encode($_GET) . "\\n", FILE_APPEND | LOCK_EX);
$commands = ['PU' => "OFLE=1\\nRLY=1\\nCK=" . date('Y-m-d H:i:s'), 'PG' => 'RBM=1', 'CO' => 'GRNT=01'];
echo '<ORBIT>', $commands[$_GET['cmd']] ?? '', '</ORBIT>';`;

/** PHP stops a quarter of the way through, nginx too after three eighths, and both are back at five eighths. */
async function runOutage({ readers, durationMs, tapEveryMs, skipsIdleTime, onSite = () => {} }) {
  const folder = mkdtempSync(join(tmpdir(), "perigee-site-"));
  const [script, ledger] = [join(folder, "orbit.php"), join(folder, "taps.jsonl")];
  let stack;
  try {
    writeFileSync(script, SERVER);
    writeFileSync(ledger, "");
    stack = await webStack({ folder, script, phpWorkers: PHP_WORKERS });
    const start = () => stack.php.start().then(stack.nginx.start);
    await start();
    const load = usualLoad(durationMs, tapEveryMs);
    const site = new Site({
      ...{ readers, load, skipsIdleTime, staggerMs: 1000, server: parseServer(stack.url) },
      cues: [
        { atMs: (2 / 8) * durationMs, act: stack.php.stop },
        { atMs: (3 / 8) * durationMs, act: stack.nginx.stop },
        { atMs: (5 / 8) * durationMs, act: start },
      ],
    });
    onSite(site);
    const summary = await site.run();
    const heard = readFileSync(ledger, "utf8").split("\n").filter(Boolean);
    return {
      summary,
      audit: audit(
        tapsOf(load, readers),
        heard.map((line) => JSON.parse(line)),
      ),
    };
  } finally {
    await Promise.all([stack?.nginx.stop(), stack?.php.stop()]);
    rmSync(folder, { recursive: true, force: true });
  }
}

/** What the load presents, by UID, worked out with no reader. */
function tapsOf(load, readers) {
  const hex = (bytes) => Buffer.from(bytes).toString("hex").toUpperCase();
  const taps = new Map();
  for (let number = 1; number <= readers; number++) {
    const { mac, address } = identityOf(number);
    const hold = ({ uid }) => taps.set(hex(uid), { mac: hex(mac).match(/../g).join(":"), address });
    for (const step of load(number)) if (typeof step !== "number") step({ hold, remove() {}, ping() {} });
  }
  return taps;
}

function audit(taps, heard) {
  const counts = { taps: taps.size, live: 0, replayed: 0, repeats: 0 };
  const faults = { missing: 0, unknown: 0, liveTwice: 0, unmatchedRepeats: 0, outOfOrder: 0 };
  const [firstHeard, lastReplayed] = [new Map(), new Map()];
  for (const request of heard) {
    const { cmd, uid, mac, id, date, time } = request;
    const [tap, first] = [taps.get(uid), firstHeard.get(uid)];
    if (tap?.mac !== mac || tap.address !== id) faults.unknown++;
    else if (!first) counts[cmd === "CO" ? "live" : "replayed"]++;
    else if (cmd === "CO") faults.liveTwice++;
    else if (first.date === date && first.time === time) counts.repeats++;
    else faults.unmatchedRepeats++;
    firstHeard.set(uid, first ?? request);
    if (cmd !== "CB") continue;
    // A reader's UIDs count up.
    if (uid < (lastReplayed.get(mac) ?? "")) faults.outOfOrder++;
    lastReplayed.set(mac, uid);
  }
  faults.missing = [...taps.keys()].filter((uid) => !firstHeard.has(uid)).length;
  return { ...counts, faults };
}

module.exports = { runOutage };
