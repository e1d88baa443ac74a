const { spawnSync } = require("node:child_process");

// When npm runs the build, its own flags come along in the environment.
const OWN_FLAGS = ["--global=false", "--location=project", "--dry-run=false", "--package-lock-only=false"];
const QUIET = ["--no-audit", "--no-fund", "--loglevel=error"];

/**
 * Its output goes to standard error, so that standard output can carry a trace.
 * @type {(command: string, args: string[], cwd: string) => void}
 */
function run(command, args, cwd) {
  const { status, error } = spawnSync(command, args, { cwd, stdio: ["ignore", 2, 2] });
  if (error) throw new Error(`\`${command}\` did not run: ${error.message}`);
  if (status !== 0) throw new Error(`\`${command} ${args.slice(0, 2).join(" ")}\` failed`);
}

/** @type {(args: string[], cwd: string) => void} */
function npm(args, cwd) {
  run("npm", [...args, "--ignore-scripts", ...OWN_FLAGS, ...QUIET], cwd);
}

module.exports = { run, npm };
