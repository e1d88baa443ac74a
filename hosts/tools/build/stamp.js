const { createHash } = require("node:crypto");
const { existsSync, readFileSync, rmSync, writeFileSync } = require("node:fs");
const { dirname, relative } = require("node:path");

/**
 * Runs `build` unless `stampFile` shows that it last finished with these very inputs, wherever the folder then was.
 * @type {(stampFile: string, inputs: string[], build: () => void | Promise<void>) => Promise<void>}
 */
async function whenChanged(stampFile, inputs, build) {
  const hash = createHash("sha256").update(process.platform + process.arch);
  for (const file of inputs) hash.update(relative(dirname(stampFile), file)).update(readFileSync(file));
  const stamp = hash.digest("hex");
  if (existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp) return;
  rmSync(stampFile, { force: true });
  await build();
  writeFileSync(stampFile, stamp);
}

module.exports = { whenChanged };
