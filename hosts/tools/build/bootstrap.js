// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before there is a compiler.
const { existsSync } = require("node:fs");
const { join } = require("node:path");
const { isBuilt } = require("./first-use");
const { codeOf, withLock } = require("./lock");
const { npm } = require("./programs");
const { whenChanged } = require("./stamp");
const typescript = require("./typescript");

const root = join(__dirname, "../../..");
const lockFile = join(root, "package-lock.json");
// npm never packs the lock file.
const isCheckout = existsSync(lockFile);

async function installPackages() {
  if (!isCheckout) return;
  await whenChanged(join(root, "node_modules/.perigee.stamp"), [lockFile], () => {
    console.error("Installing packages...");
    npm(["ci", "--include=dev", `--prefix=${root}`], root);
  });
}

async function buildScripts() {
  const stamp = join(root, "dist/node/.stamp");
  if (isCheckout) {
    if (!existsSync(join(root, "node_modules/typescript"))) await installPackages();
    const sources = typescript.sourcesIn(root).map((name) => join(root, name));
    await whenChanged(stamp, [lockFile, ...sources], () => typescript.compile(root));
  } else if (!isBuilt(root, "scripts")) {
    await whenChanged(stamp, [], () => typescript.compileInstalled(root));
  }
}

async function buildAll() {
  await installPackages();
  await buildScripts();
  // A newer compiler's new warning should fail our own CI, and not a user's.
  const failsOnWarning = isCheckout && Boolean(process.env.CI);
  await require(join(root, "dist/node/hosts/tools/build/build-addon.js")).buildAddon({ failsOnWarning });
}

/**
 * Returns why it failed, if it did.
 * @type {(build: () => Promise<void>) => Promise<string | undefined>}
 */
async function attempt(build) {
  try {
    await withLock(join(root, "dist/lock"), build);
    return undefined;
  } catch (error) {
    const { message, path } = /** @type {NodeJS.ErrnoException} */ (error);
    if (!["EACCES", "EPERM", "EROFS"].includes(codeOf(error)) || !path?.startsWith(root))
      return `the build stopped: ${message}`;
    return `the build cannot write to ${root}, which is read-only. Run \`npm run build\` there once, as a user who can.`;
  }
}

/** @type {(caller: string | undefined) => Promise<void>} */
async function main(caller) {
  // For a git URL, npm runs this in a clone that it then throws away.
  if (caller === "postinstall" && isCheckout) return;
  const failure = await attempt(caller === "prepare" || caller === "scripts" ? buildScripts : buildAll);
  if (failure === undefined) return;
  // first-use.js passes on what it reads from standard output.
  if (caller === "scripts" || caller === "addon") console.log(failure);
  else console.error(`perigee: ${failure}`);
  // The installation stands, and its first use tries again where the user can see the cause.
  if (caller !== "postinstall") process.exitCode = 1;
}

void main(process.argv[2]);
