// One build at a time. The lock is a folder that holds one file, named after its owner. A rename onto it works
// only while it is empty, and removing a dead owner's file cannot remove a newer owner's.
const {
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} = require("node:fs");
const { hostname } = require("node:os");
const { dirname, join } = require("node:path");
const { setTimeout } = require("node:timers/promises");

// A process id says nothing in another container, and may have been reused.
const LONGEST_BUILD_MS = 15 * 60_000;
const POLL_MS = 200;

/** @type {(lock: string, work: () => Promise<void>) => Promise<void>} */
async function withLock(lock, work) {
  const owner = `${process.pid}@${hostname()}`;
  mkdirSync(dirname(lock), { recursive: true });
  for (let polls = 0; !take(lock, owner); polls++) {
    if (polls === 0) console.error("Waiting for another process's build of Perigee...");
    if (polls * POLL_MS > LONGEST_BUILD_MS) throw new Error(`another build still holds ${lock}`);
    await setTimeout(POLL_MS);
  }
  try {
    await work();
  } finally {
    rmSync(join(lock, owner), { force: true });
  }
}

/** @type {(lock: string, owner: string) => boolean} */
function take(lock, owner) {
  mkdirSync(lock, { recursive: true });
  for (const name of readdirSync(lock))
    if (isAbandoned(lock, name)) rmSync(join(lock, name), { force: true });
  const claim = mkdtempSync(`${lock}-`);
  try {
    // Other users must be able to see that the lock is free.
    chmodSync(claim, statSync(lock).mode);
    writeFileSync(join(claim, owner), "");
    renameSync(claim, lock);
    return true;
  } catch (error) {
    rmSync(claim, { recursive: true });
    if (["ENOTEMPTY", "EEXIST"].includes(codeOf(error))) return false;
    throw error;
  }
}

/** @type {(lock: string, owner: string) => boolean} */
function isAbandoned(lock, owner) {
  const takenMs = statSync(join(lock, owner), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
  if (Date.now() - takenMs > LONGEST_BUILD_MS) return true;
  const [pid, host] = owner.split("@");
  try {
    return host === hostname() && (Number(pid) === process.pid || !process.kill(Number(pid), 0));
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

/** @type {(error: unknown) => string} */
function codeOf(error) {
  return /** @type {NodeJS.ErrnoException} */ (error).code ?? "";
}

module.exports = { withLock, codeOf };
