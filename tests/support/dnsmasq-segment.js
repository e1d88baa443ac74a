// Run under `unshare --net`, with an IPC channel. It lays a cable with no route out from this network namespace to
// a second one, starts dnsmasq there, and stands in for the reader's UDP sockets at this end.
const { execFileSync, spawn } = require("node:child_process");
const { createSocket } = require("node:dgram");
const { once } = require("node:events");

const BROADCAST = "255.255.255.255";
const [serverAddress, ...dnsmasqArguments] = process.argv.slice(2);
const ip = (line) => String(execFileSync("ip", line.split(" ")));
const sockets = new Map();
const addresses = new Set([BROADCAST]);

// Bound to one address each, which is how a broadcast is told from a unicast.
function socketAt(address, port) {
  if (!addresses.has(address)) ip(`address add ${address}/32 dev reader`);
  addresses.add(address);
  const key = `${address}:${port}`;
  if (!sockets.has(key)) {
    const socket = createSocket("udp4").bind(port, address, () => socket.setBroadcast(true));
    socket.on("message", (data, sender) =>
      process.send({ to: address, toPort: port, fromPort: sender.port, data: [...data] }),
    );
    sockets.set(key, socket);
  }
  return sockets.get(key);
}

async function main() {
  if (ip("-4 route show table all") !== "") throw new Error("this is not an empty network namespace");
  const farEnd = `echo; read _; ip address add ${serverAddress}/24 dev server; ip link set server up; exec dnsmasq "$@"`;
  const server = spawn("unshare", ["--net", "sh", "-c", farEnd, "sh", ...dnsmasqArguments], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  process.on("exit", () => server.kill());
  process.on("disconnect", () => process.exit());
  server.on("exit", () => process.exit(1));
  await once(server.stdout, "data");
  ip(`link add reader type veth peer name server netns ${server.pid}`);
  ip("link set reader up");
  for (const address of [serverAddress, BROADCAST]) ip(`route add ${address}/32 dev reader`);
  server.stdin.end("\n");
  process.on("message", ({ from, fromPort, to, toPort, data }) =>
    socketAt(from === "0.0.0.0" ? BROADCAST : from, fromPort).send(Buffer.from(data), toPort, to),
  );
}

main();
