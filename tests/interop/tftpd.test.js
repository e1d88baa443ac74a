const { spawn } = require("node:child_process");
const { createSocket } = require("node:dgram");
const { once } = require("node:events");
const { setTimeout } = require("node:timers/promises");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { Player } = require("#tools/script/player");
const { scratchFolder } = require("#support/command");
const { requireProgram } = require("#support/programs");
const { Site } = require("#support/site");
const { publicKey, signedImage } = require("#support/updates");
const { version: OLD } = require("../../package.json");

const TFTPD = "/usr/sbin/in.tftpd";
const NEW = "9.1.0";
const FILE = "perigee-sim.bin";
const [withImage, withOriginalName, empty] = [scratchFolder(), scratchFolder(), scratchFolder()];
const cleanUps = [];

beforeAll(() => {
  requireProgram(TFTPD, "tftpd-hpa");
  const image = signedImage({ version: NEW });
  withImage.write(FILE, image);
  withOriginalName.write("X1011_V3_L59_FW.bin", image);
});

afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

async function boundSocket() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return socket;
}

/** Returns its port, once it answers. */
async function startTftpd(folder, options) {
  const [probe, placeholder] = [await boundSocket(), await boundSocket()];
  const { port } = placeholder.address();
  await once(placeholder.close(), "close");
  const child = spawn(
    TFTPD,
    [
      "--foreground",
      "--ipv4",
      "--address",
      `127.0.0.1:${port}`,
      "--user",
      "root",
      ...options,
      "--secure",
      folder.path,
    ],
    { stdio: "ignore" },
  );
  const exited = once(child, "exit");
  cleanUps.push(() => (probe.close(), child.kill(), exited));
  const answered = once(probe, "message");
  for (let attempt = 0; attempt < 100; attempt++) {
    probe.send("\0\x01nothing\0octet\0", port, "127.0.0.1");
    if (await Promise.race([answered, setTimeout(50)])) return port;
  }
  throw new Error(`${TFTPD} does not answer on port ${port}`);
}

/** Powers up with the BL jumper, and runs until the reader has reported to its web server. */
async function updateFrom(folder, { options = [], loses = () => false } = {}) {
  const port = await startTftpd(folder, options);
  const site = new Site({ updateKey: publicKey });
  const { lan, ethernet } = site.hardware;
  const routes = new RealRoutes({
    lan,
    routes: [{ virtual: { host: "192.168.7.12", port: 69 }, real: { host: "127.0.0.1", port } }],
    isOpenOnReader: (readerPort) => ethernet.isAwaiting(readerPort),
    onProblem: (text) => site.events.push({ event: "log", text }),
  });
  cleanUps.push(() => routes.close());
  let blockBytes;
  lan.loses = loses;
  lan.sniffers.push(({ kind, from, data }) => {
    if (kind === "udp" && from === "192.168.7.12" && data[1] === 3) blockBytes ??= data.length - 4;
  });
  site.hardware.jumper = "bl";
  site.board.powerOn();
  await new Player(site.board, () => routes.isAwaited()).runUntil(
    () => site.server.of("PU").length > 0 || site.now > 50_000,
  );
  return { version: site.server.of("PU")[0]?.query.ver, blockBytes, log: site.log, strays: site.seen("udp") };
}

// tftpd-hpa sets its groups for each request, and drops the request if it may not.
const describeIfRoot = process.getuid() === 0 ? describe : describe.skip;

describeIfRoot("run as root,", () => {
  test.each([
    [[], 1428],
    [["--blocksize", "1024"], 1024],
    [["--refuse", "blksize"], 512],
  ])("tftpd-hpa with the options %j updates a reader, in blocks of %i", async (options, blockBytes) => {
    expect(await updateFrom(withImage, { options })).toMatchObject({ version: NEW, blockBytes, strays: [] });
  });

  test("it still does when its OACK, a block and an ACK are lost", async () => {
    const toLose = new Set(["0006626c", "00030002", "00040005"]);
    const loses = ({ kind, data }) =>
      kind === "udp" && toLose.delete(Buffer.from(data).toString("hex", 0, 4));
    expect([(await updateFrom(withImage, { loses })).version, toLose.size]).toEqual([NEW, 0]);
  });

  test("its refusal of the first name leads to the second", async () => {
    expect((await updateFrom(withOriginalName)).version).toBe(NEW);
  });

  test("with neither file the old firmware runs on", async () => {
    const { version, log } = await updateFrom(empty);
    expect([version, log]).toEqual([
      OLD,
      expect.arrayContaining([expect.stringContaining(`neither ${FILE}`)]),
    ]);
  });
});
