// HTTPS against nginx, with chains that openssl makes now: from the virtual board, and from the ESP32's own C.
const { execFileSync } = require("node:child_process");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { setTimeout } = require("node:timers/promises");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { parseLine } = require("#tools/script/language");
const { Player } = require("#tools/script/player");
const { freePort, perigee, scratchFolder } = require("#support/command");
const { esp32Devices } = require("#support/esp32-tls");
const { requireProgram, startServer } = require("#support/programs");
const { Site } = require("#support/site");

jest.setTimeout(600_000);

const NGINX = "/usr/sbin/nginx";
const ADDRESS = "192.168.7.191";
const folder = scratchFolder();
const openssl = (line) => execFileSync("openssl", line.split(" "), { cwd: folder.path, stdio: "pipe" });
const read = (name) => readFileSync(join(folder.path, name), "utf8");
const ports = {};
const trust = {};
const cleanUps = [];
let stopNginx;
let newDevice;

/** A root, an intermediate, and a certificate for NAME.example. */
function makeChain(name, [rootKey, key]) {
  const make = (file, algorithm, more) =>
    openssl(
      `req -x509 -nodes -days 30 -newkey ${algorithm} -subj /CN=${file} -keyout ${file}.key -out ${file}.pem${more}`,
    );
  make(`${name}-root`, rootKey, "");
  make(`${name}-ca`, key, ` -CA ${name}-root.pem -CAkey ${name}-root.key`);
  const extensions = [
    "basicConstraints=CA:FALSE",
    `subjectAltName=DNS:${name}.example`,
    "keyUsage=digitalSignature",
  ];
  make(name, key, ` -CA ${name}-ca.pem -CAkey ${name}-ca.key -addext ${extensions.join(" -addext ")}`);
  folder.write(`${name}-chain.pem`, read(`${name}.pem`) + read(`${name}-ca.pem`));
}

async function startNginx() {
  stopNginx = await startServer(NGINX, ["-p", folder.path, "-e", "stderr", "-c", "nginx.conf"], ports.usual);
}

beforeAll(async () => {
  requireProgram(NGINX, "nginx-light");
  requireProgram("openssl", "openssl");
  makeChain("rsa", ["rsa:4096", "rsa:2048"]);
  makeChain(
    "ecdsa",
    ["P-384", "P-256"].map((curve) => `ec -pkeyopt ec_paramgen_curve:${curve}`),
  );
  for (const name of ["rsa", "ecdsa"])
    trust[name] = (await perigee(["trust", join(folder.path, `${name}-root.pem`)])).stdout.trim().split("\n");
  for (const name of ["usual", "brief", "modern"]) ports[name] = await freePort();
  const site = (port, name, seconds, more = "") => `server {
    listen 127.0.0.1:${port} ssl; server_name ${name}.example; ${more}
    ssl_certificate ${name}-chain.pem; ssl_certificate_key ${name}.key;
    location = /api/door {
      if ($http_authorization != "Bearer abc") { return 401; }
      if ($arg_cmd = CO) { return 200 "<ORBIT>GRNT=0${seconds}</ORBIT>"; }
      return 200 "<ORBIT></ORBIT>";
    }
  }`;
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder.path};`,
  );
  folder.write(
    "nginx.conf",
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      log_format short '$arg_cmd $ssl_session_reused $connection_requests'; access_log access.log short;
      ${temporaries.join(" ")}
      ${site(ports.usual, "rsa", 1)}
      ${site(ports.usual, "ecdsa", 2)}
      ${site(ports.brief, "ecdsa", 1, "keepalive_timeout 1s; ssl_session_tickets off; ssl_session_cache shared:tls:1m;")}
      ${site(ports.modern, "ecdsa", 1, "ssl_protocols TLSv1.3;")}
    }`,
  );
  await startNginx();
  newDevice = await esp32Devices(folder.path, { sanitizer: "address" });
});

afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));
afterAll(() => stopNginx?.());

describe.each(["the virtual board", "the ESP32's C"])("%s", (host) => {
  async function start(name, port, settings = trust[name]) {
    const site = new Site({
      device: host.endsWith("C") ? newDevice() : undefined,
      answers: { PU: "HB=0\nRLY=1" },
    });
    site.hardware.lan.dns.setRecord(`${name}.example`, ADDRESS);
    const routes = new RealRoutes({
      lan: site.hardware.lan,
      routes: [{ virtual: { host: ADDRESS, port: 443 }, real: { host: "127.0.0.1", port } }],
      isOpenOnReader: (readerPort) => site.hardware.ethernet.isAwaiting(readerPort),
      onProblem: () => {},
    });
    cleanUps.push(() => (site.board.powerOff(), routes.close()));
    site.boot().until(() => site.server.of("PU").length > 0);
    const now = `CK=${new Date().toISOString().slice(0, 19).replace("T", " ")}`;
    for (const line of [now, ...settings, `URL=https://${name}.example/api/door`, "AUTH=Bearer abc"]) {
      site.board.typeLine(line);
      site.wait(200);
    }
    folder.write("access.log", "");
    const player = new Player(site.board, () => routes.isAwaited());
    let taps = 0;
    site.passTime = (time) => player.play(parseLine(`wait ${time}`));
    // Until the door has shut again, or the tap has failed.
    site.tapNext = async () => {
      const from = site.events.length;
      const isOver = ({ event, on, text }) => (event === "relay" && !on) || text?.startsWith("CO to");
      await player.play(parseLine(`tap classic1k:0A00000${++taps}`));
      await player.runUntil(() => site.events.slice(from).some(isOver));
    };
    return site.clear();
  }

  /** For each request: its cmd, "r" if its session was resumed, and its place on its connection. */
  const heard = () => read("access.log").split("\n").filter(Boolean);

  test.each([
    ["rsa", 1000],
    ["ecdsa", 2000],
  ])("reaches the virtual host with the %s chain, and keeps the connection", async (name, grantMs) => {
    const site = await start(name, ports.usual);
    await site.tapNext();
    await site.tapNext();
    expect([heard(), site.lengths("relay")]).toEqual([
      ["CO . 1", "CO . 2"],
      [grantMs, grantMs],
    ]);
  });

  test("resumes after a short keep-alive, from nginx's own cache of sessions", async () => {
    const site = await start("ecdsa", ports.brief);
    await site.tapNext();
    await setTimeout(1500);
    await site.passTime("200ms");
    await site.tapNext();
    expect([heard(), site.lengths("relay")]).toEqual([
      ["CO . 1", "CO r 1"],
      [1000, 1000],
    ]);
  });

  test("carries on after a restart of nginx", async () => {
    const site = await start("rsa", ports.usual);
    await site.tapNext();
    await stopNginx();
    await startNginx();
    await site.passTime("200ms");
    await site.tapNext();
    expect([heard(), site.lengths("relay")]).toEqual([
      ["CO . 1", "CO . 1"],
      [1000, 1000],
    ]);
  });

  test.each([
    ["TLS 1.3 only", "ecdsa", "modern", "ecdsa"],
    ["unknown issuer", "ecdsa", "usual", "rsa"],
    ["is not for other.example", "other", "usual", "rsa"],
  ])("says: %s", async (problem, name, port, authority) => {
    const site = await start(name, ports[port], trust[authority]);
    await site.tapNext();
    expect([heard(), site.log.join()]).toEqual([[], expect.stringContaining(problem)]);
  });
});
