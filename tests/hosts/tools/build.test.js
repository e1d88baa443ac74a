const { spawnSync } = require("node:child_process");
const { cpSync, mkdirSync, utimesSync, writeFileSync } = require("node:fs");
const { hostname } = require("node:os");
const { join } = require("node:path");
const { withLock } = require("#tools/build/lock");
const { whenChanged } = require("#tools/build/stamp");
const { scratchFolder } = require("#support/command");

const scratch = scratchFolder();

test("a copied build is made again only when an input differs", async () => {
  const [first, copy] = ["first", "copy"].map((name) => join(scratch.path, name));
  const build = jest.fn();
  const buildIn = (folder) => whenChanged(join(folder, "stamp"), [join(folder, "input")], build);
  mkdirSync(first);
  writeFileSync(join(first, "input"), "one");
  await buildIn(first);
  cpSync(first, copy, { recursive: true });
  await buildIn(copy);
  expect(build).toHaveBeenCalledTimes(1);
  writeFileSync(join(copy, "input"), "two");
  await buildIn(copy);
  expect(build).toHaveBeenCalledTimes(2);
});

test.each([
  ["a process that has died", `${spawnSync("true").pid}@${hostname()}`, 0],
  ["another machine, an hour ago", "1@elsewhere", 3600],
])("the build's lock is taken from %s", async (name, owner, ageSeconds) => {
  const lock = join(scratch.path, name);
  mkdirSync(lock);
  writeFileSync(join(lock, owner), "");
  const takenAt = Date.now() / 1000 - ageSeconds;
  utimesSync(join(lock, owner), takenAt, takenAt);
  const build = jest.fn();
  await withLock(lock, build);
  expect(build).toHaveBeenCalledTimes(1);
});
