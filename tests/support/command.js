// Runs the `perigee` command as a user would.
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, rmSync, writeFileSync } = require("node:fs");
const { createServer } = require("node:net");
const { tmpdir } = require("node:os");
const { join } = require("node:path");

const PERIGEE = join(__dirname, "../../hosts/tools/build/perigee.js");

async function run(program, args, { input = "", ...options } = {}) {
  const child = spawn(program, args, { timeout: 50_000, ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (data) => (output[name] += data));
  child.stdin.on("error", () => {}).end(input);
  const [status] = await once(child, "close");
  return { status, ...output };
}

const perigee = (args, input) => run(process.execPath, [PERIGEE, ...args], { input });

/** Plays a script, and adds `events` and `seen(event)` to the result. */
async function simulate(script, ...args) {
  const result = await perigee(["sim", "-", "--json", ...args], script);
  const events = result.stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  return { ...result, events, seen: (name) => events.filter(({ event }) => event === name) };
}

/** A folder that is removed after the test file's tests. Call it at the top of the file. */
function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), "perigee-"));
  afterAll(() => rmSync(path, { recursive: true, force: true }));
  const write = (name, content) => {
    writeFileSync(join(path, name), content);
    return join(path, name);
  };
  return { path, write };
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

module.exports = { PERIGEE, run, perigee, simulate, scratchFolder, freePort };
