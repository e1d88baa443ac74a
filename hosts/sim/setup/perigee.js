#!/usr/bin/env node
// The `perigee` command. Plain JavaScript, so that it can explain a checkout that is not built yet.
const { existsSync } = require("node:fs");
const { join } = require("node:path");

const command = join(__dirname, "../../../dist/node/hosts/sim/cli/main.js");
if (existsSync(command)) {
  require(command);
} else {
  console.error("perigee: not built yet. Run `npm run build` first.");
  process.exitCode = 1;
}
