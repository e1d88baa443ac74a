const { spawnSync } = require("node:child_process");
const { existsSync } = require("node:fs");
const { join } = require("node:path");

/** The file that each goal's build makes last. */
const LAST_FILE = { scripts: "dist/node/.stamp", addon: "dist/native/perigee.node" };

/** @type {(root: string, goal: "scripts" | "addon") => boolean} */
function isBuilt(root, goal) {
  return existsSync(join(root, LAST_FILE.scripts)) && existsSync(join(root, LAST_FILE[goal]));
}

/**
 * Builds what an installation without scripts has left out. Returns why it could not, if so.
 * @type {(root: string, goal: "scripts" | "addon") => string | undefined}
 */
function buildIfMissing(root, goal) {
  if (isBuilt(root, goal)) return undefined;
  const { status, signal, error, stdout } = spawnSync(
    process.execPath,
    [join(root, "hosts/tools/build/bootstrap.js"), goal],
    { stdio: ["ignore", "pipe", 2], encoding: "utf8" },
  );
  return status === 0
    ? undefined
    : stdout?.trim() || `the build stopped: ${error?.message ?? signal ?? status}`;
}

module.exports = { isBuilt, buildIfMissing };
