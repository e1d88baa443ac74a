// Other people's programs, for the interop tests.
const { spawn, spawnSync } = require("node:child_process");
const { once } = require("node:events");
const { connect } = require("node:net");
const { setTimeout } = require("node:timers/promises");

function requireProgram(program, debianPackage) {
  if (spawnSync("sh", ["-c", 'command -v "$0"', program]).status === 0) return;
  throw new Error(`${program} is missing: install Debian's ${debianPackage}`);
}

/** Starts a server and waits until it listens on this loopback port. Returns the function that stops it. */
async function startServer(program, args, port, options) {
  const child = spawn(program, args, { stdio: "ignore", ...options });
  const exited = once(child, "exit");
  const stop = () => (child.kill(), exited);
  for (let attempt = 0; attempt < 200 && child.exitCode === null; attempt++) {
    const socket = connect(port, "127.0.0.1");
    const isUp = await once(socket, "connect").then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (isUp) return stop;
    await setTimeout(50);
  }
  await stop();
  throw new Error(`${program} did not start listening on port ${port}`);
}

module.exports = { requireProgram, startServer };
