// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before there is a compiler.
const { spawnSync } = require("node:child_process");
const { readdirSync, rmSync } = require("node:fs");
const { join } = require("node:path");
const { whenChanged } = require("./stamp");

const root = join(__dirname, "../../..");

/** @type {(command: string, args: string[]) => void} */
function run(command, args) {
  // Progress goes to standard error, so that standard output can carry a trace.
  const result = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2] });
  if (result.status !== 0) throw result.error ?? new Error(`\`${command} ${args.join(" ")}\` failed`);
}

/** @type {(folder: string) => string[]} */
function sourcesIn(folder) {
  return readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => /\.[jt]s$/.test(name))
    .map((name) => join(root, folder, name));
}

function installPackages() {
  console.error("Installing packages...");
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]);
}

function compileTypeScript() {
  console.error("Compiling TypeScript...");
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  for (const output of ["dist/xs", "dist/node", "dist/panel"])
    rmSync(join(root, output), { recursive: true, force: true });
  for (const project of ["tsconfig.firmware.json", "tsconfig.json", "tsconfig.panel.json"])
    run(process.execPath, [tsc, "-p", project]);
}

async function main() {
  const lockFile = join(root, "package-lock.json");
  await whenChanged(join(root, "node_modules/.perigee.stamp"), [lockFile], installPackages);

  const projectFiles = readdirSync(root).filter((name) => /^(main\.ts|tsconfig.*)$/.test(name));
  const sources = ["drivers", "protocol", "storage", "ui", "hosts"].flatMap(sourcesIn);
  const inputs = [lockFile, ...projectFiles.map((name) => join(root, name)), ...sources];
  await whenChanged(join(root, "dist/node/.stamp"), inputs, compileTypeScript);

  await require(join(root, "dist/node/hosts/sim/setup/build-addon.js")).buildAddon();
}

main().catch((error) => {
  console.error(`perigee: the build stopped: ${error.message}`);
  process.exitCode = 1;
});
