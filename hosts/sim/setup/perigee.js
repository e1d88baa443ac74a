#!/usr/bin/env node
// The `perigee` command. Plain JavaScript, so that it can build what is missing.
const { join } = require("node:path");
const { buildIfMissing } = require("./first-use");

const root = join(__dirname, "../../..");
// The addon waits until a command needs it, so the others work without a C compiler.
const failure = buildIfMissing(root, "scripts");
if (failure) {
  console.error(`perigee: ${failure}`);
  process.exitCode = 1;
} else {
  require(join(root, "dist/node/hosts/sim/cli/main.js"));
}
