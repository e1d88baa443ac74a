// Updates from real servers of static files, while cards are tapped.
const { readFileSync } = require("node:fs");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { Player } = require("#tools/script/player");
const { certificate } = require("#support/certificates");
const { freePort, scratchFolder } = require("#support/command");
const { FILES, NEW, newImage, nextPowerUp } = require("#support/file-server");
const { requireProgram, startServer } = require("#support/programs");
const { startSigning } = require("#support/signing");
const { CARD, runningSite } = require("#support/site");
const { publicKey } = require("#support/updates");

jest.setTimeout(120_000);

const NGINX = "/usr/sbin/nginx";
const folder = scratchFolder();
const cleanUps = [];

beforeAll(() => {
  requireProgram(NGINX, "nginx-light");
  requireProgram("php", "php-cli");
  folder.write("perigee-sim.bin", newImage());
});

afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

async function startNginx(port, listening = "") {
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder.path};`,
  );
  const log = folder.write("access.log", "");
  const config = folder.write(
    "nginx.conf",
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      log_format short $status; access_log ${log} short; ${temporaries.join(" ")}
      gzip on; gzip_types *;
      server { listen 127.0.0.1:${port} ${listening}; root ${folder.path}; }
    }`,
  );
  cleanUps.push(await startServer(NGINX, ["-p", folder.path, "-e", "stderr", "-c", config], port));
  return () => readFileSync(log, "utf8").trim().split("\n");
}

/** Taps once in the middle of the download, and returns when that has ended either way. */
async function download(port, { scheme = "http", file = "", commands = "" } = {}) {
  const site = startSigning(runningSite({ updateKey: publicKey }));
  const { lan, ethernet, updateSlots } = site.hardware;
  const routes = new RealRoutes({
    lan,
    routes: [
      { virtual: { host: FILES, port: scheme === "http" ? 80 : 443 }, real: { host: "127.0.0.1", port } },
    ],
    isOpenOnReader: (readerPort) => ethernet.isAwaiting(readerPort),
    onProblem: (text) => site.events.push({ event: "log", text }),
  });
  cleanUps.push(() => routes.close());
  const player = new Player(site.board, () => routes.isAwaited());
  const hasEnded = () => site.log.some((line) => /is ready|no update/.test(line)) || site.now > 60_000;
  site
    .play(`dns files.example ${FILES}`)
    .command(commands)
    .board.typeLine(`UPDATE=${NEW},${scheme}://files.example/${file}`);
  await player.runUntil(() => updateSlots.steps > 50 || hasEnded());
  site.board.hold(CARD);
  site.board.clock.after(200_000, () => site.board.remove());
  await player.runUntil(hasEnded);
  return site;
}

test("nginx updates a reader, which picks the download up after a tap, and after the end of its grant", async () => {
  const port = await freePort();
  const statuses = await startNginx(port);
  const site = await download(port);
  expect([nextPowerUp(site).ver, site.lengths("relay"), statuses()]).toEqual([
    NEW,
    [1000],
    Array(4).fill("206"),
  ]);
});

test("it does by HTTPS too", async () => {
  const port = await freePort();
  const { chain, keyPem, digest } = certificate({ hosts: ["files.example"] });
  const [chainFile, keyFile] = [folder.write("chain.pem", chain), folder.write("key.pem", keyPem)];
  await startNginx(port, `ssl; ssl_certificate ${chainFile}; ssl_certificate_key ${keyFile}`);
  const site = await download(port, { scheme: "https", commands: `TLSPIN=${digest}` });
  expect([nextPowerUp(site).ver, site.lengths("relay")]).toEqual([NEW, [1000]]);
});

test("so does PHP's own server, which knows nothing of ranges", async () => {
  const port = await freePort();
  cleanUps.push(await startServer("php", ["-S", `127.0.0.1:${port}`, "-t", folder.path], port));
  const site = await download(port);
  expect([nextPowerUp(site).ver, site.lengths("relay")]).toEqual([NEW, [1000]]);
});

test("a file that nginx does not have is reported", async () => {
  const port = await freePort();
  await startNginx(port);
  expect((await download(port, { file: "other.bin" })).status("UPDATE")).toBe(`${NEW} failed: status 404`);
});
