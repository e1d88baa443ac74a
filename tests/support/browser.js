const { execFileSync } = require("node:child_process");
const { chromium } = require("playwright-core");
const { requireProgram } = require("./programs");

// So that the browser calls nobody of its own accord.
const QUIET = [
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function launchChromium() {
  requireProgram("chromium", "chromium");
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu", ...QUIET] });
}

module.exports = { launchChromium };
