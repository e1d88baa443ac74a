// chronyd runs with -x and no sources, so it never touches this machine's clock, and listens on loopback alone.
const { spawn } = require("node:child_process");
const { createSocket } = require("node:dgram");
const { once } = require("node:events");
const { existsSync } = require("node:fs");
const { userInfo } = require("node:os");
const { join } = require("node:path");
const { setTimeout } = require("node:timers/promises");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { Player } = require("#tools/script/player");
const { scratchFolder } = require("#support/command");
const { requireProgram } = require("#support/programs");
const { runningSite } = require("#support/site");
const { clockOf } = require("#support/time");

// .ci/run unpacks it there, since installing it would replace the machine's own time service.
const UNPACKED = join(__dirname, "../../node_modules/.cache/chrony/usr/sbin/chronyd");
const CHRONYD = existsSync(UNPACKED) ? UNPACKED : "/usr/sbin/chronyd";
const TIME_SERVER = "192.168.7.123";
const folder = scratchFolder();
const cleanUps = [];

beforeAll(() => requireProgram(CHRONYD, "chrony"));
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

async function boundSocket() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return socket;
}

/** Returns its port, once it answers. */
async function startChronyd(directives) {
  const [probe, placeholder] = [await boundSocket(), await boundSocket()];
  const { port } = placeholder.address();
  await once(placeholder.close(), "close");
  const configuration = [
    ...[`port ${port}`, "bindaddress 127.0.0.1", "allow 127.0.0.1", "cmdport 0", "bindcmdaddress /"],
    ...[`pidfile ${join(folder.path, `${port}.pid`)}`, ...directives],
  ];
  const flags = ["-x", "-d", "-4", "-U", "-u", userInfo().username, "-t", "60"];
  const child = spawn(CHRONYD, [...flags, ...configuration], { stdio: "ignore" });
  const exited = once(child, "exit");
  cleanUps.push(() => (probe.close(), child.kill(), exited));
  const answered = once(probe, "message");
  for (let attempt = 0; attempt < 100; attempt++) {
    probe.send(Buffer.alloc(48).fill(0x23, 0, 1).fill(1, 40), port, "127.0.0.1");
    if (await Promise.race([answered, setTimeout(50)])) return port;
  }
  throw new Error(`${CHRONYD} does not answer on port ${port}`);
}

async function readerThatAsked(directives) {
  const port = await startChronyd(directives);
  const site = runningSite();
  const { lan, ethernet } = site.hardware;
  const routes = new RealRoutes({
    lan,
    routes: [{ virtual: { host: TIME_SERVER, port: 123 }, real: { host: "127.0.0.1", port } }],
    isOpenOnReader: (readerPort) => ethernet.isAwaiting(readerPort),
    onProblem: (text) => site.events.push({ event: "log", text }),
  });
  cleanUps.push(() => routes.close());
  let answeredAt = Infinity;
  lan.sniffers.push(({ fromPort }) => fromPort === 123 && (answeredAt = site.now));
  site.board.typeLine(`NTP=${TIME_SERVER}`);
  await new Player(site.board, () => routes.isAwaited()).runUntil(
    () => site.now > Math.min(answeredAt, 10_000),
  );
  return site;
}

test("chronyd sets the reader's clock to this machine's", async () => {
  const beforeMs = Date.now();
  const site = await readerThatAsked(["local stratum 8"]);
  const shownMs = Date.parse(`${clockOf(site.wait(20)).replace(" ", "T")}Z`);
  expect(shownMs).toBeGreaterThan(beforeMs - 1000);
  expect(shownMs).toBeLessThan(Date.now() + 1000);
  expect(site.status("NTP")).toBe(`following ${TIME_SERVER}`);
});

test("a chronyd that has no source is not believed", async () => {
  const site = (await readerThatAsked([])).wait(20);
  expect([site.status("clock"), site.status("NTP")]).toEqual([
    expect.stringContaining("not set"),
    `${TIME_SERVER} does not know the time itself`,
  ]);
});
