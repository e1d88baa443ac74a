#!/usr/bin/env node
// The `perigee` command. Plain JavaScript, so that it can build what is missing.
const { join } = require("node:path");
const { buildIfMissing } = require("./first-use");

const root = join(__dirname, "../../..");
const failure = buildIfMissing(root, "scripts");
if (failure) {
  console.error(`perigee: ${failure}`);
  process.exitCode = 1;
} else {
  require(join(root, "dist/node/hosts/tools/cli/main.js"));
}
