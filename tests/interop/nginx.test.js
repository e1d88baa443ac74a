const { readdirSync, readFileSync } = require("node:fs");
const { FACTORY_SERVER } = require("#sim/board/virtual-board");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { parseLine } = require("#tools/script/language");
const { Player } = require("#tools/script/player");
const { freePort, scratchFolder, simulate } = require("#support/command");
const { requireProgram, startServer } = require("#support/programs");
const { Site } = require("#support/site");

const NGINX = "/usr/sbin/nginx";
// Debian puts PHP's version in the program's name.
const PHP_FPM = `/usr/sbin/${readdirSync("/usr/sbin").find((name) => name.startsWith("php-fpm")) ?? "php-fpm"}`;
const folder = scratchFolder();
const heard = folder.write("heard.txt", "");
const script = folder.write(
  "orbit.php",
  `<?php
file_put_contents(__DIR__ . '/heard.txt', json_encode($_GET) . "\\n", FILE_APPEND);
$commands = ['PU' => "OFLE=1\\nRLY=1\\nCK=2026-01-02 03:04:05", 'PG' => 'RBM=1', 'CO' => 'GRNT=01', 'CB' => 'GRNT=01'];
echo '<ORBIT>', $commands[$_GET['cmd']] ?? '', '</ORBIT>';`,
);

let port;
let phpPort;
let stopNginx;
let stopPhp;

async function startPhp() {
  const config = folder.write(
    "php-fpm.conf",
    `[global]\nerror_log = ${folder.path}/php.log\n[door]\nlisten = 127.0.0.1:${phpPort}\npm = static\npm.max_children = 1\n`,
  );
  stopPhp = await startServer(
    PHP_FPM,
    ["--nodaemonize", "--allow-to-run-as-root", "-n", "-y", config],
    phpPort,
  );
}

beforeAll(async () => {
  requireProgram(NGINX, "nginx-light");
  requireProgram(PHP_FPM, "php-fpm");
  [port, phpPort] = [await freePort(), await freePort()];
  const site = (name, seconds) =>
    `server { listen 127.0.0.1:${port}; server_name ${name}; return 200 "<ORBIT>RLY=1\\nGRNT=0${seconds}</ORBIT>"; }`;
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder.path};`,
  );
  const config = folder.write(
    "nginx.conf",
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; ${temporaries.join(" ")}
      server {
        listen 127.0.0.1:${port} default_server;
        location / {
          fastcgi_pass 127.0.0.1:${phpPort};
          fastcgi_param SCRIPT_FILENAME ${script};
          fastcgi_param QUERY_STRING $query_string;
          fastcgi_param REQUEST_METHOD $request_method;
        }
      }
      ${site("front.example", 2)}
      ${site("back.example", 3)}
    }`,
  );
  stopNginx = await startServer(NGINX, ["-p", folder.path, "-e", "stderr", "-c", config], port);
  await startPhp();
});

afterAll(() => Promise.all([stopNginx?.(), stopPhp?.()]));

test("nginx picks the site by WN, and its default site without", async () => {
  const taps = ["front.example", "BACK.example:80", ""].map(
    (name, index) => `console WN=${name}\nwait 500ms\ntap classic1k:0102030${index}\nwait 4s`,
  );
  const relay = (await simulate(`wait 2s\n${taps.join("\n")}`, "--server", `http://127.0.0.1:${port}`)).seen(
    "relay",
  );
  const seconds = relay.flatMap(({ on, t }, index) =>
    on ? [] : Math.round((t - relay[index - 1].t) / 1000),
  );
  expect(seconds).toEqual([2, 3, 1]);
});

test("with PHP stopped, nginx's 502 sends taps to the log, and a ping brings them back", async () => {
  folder.write("heard.txt", "");
  const site = new Site();
  const routes = new RealRoutes({
    lan: site.hardware.lan,
    routes: [{ virtual: FACTORY_SERVER, real: { host: "127.0.0.1", port } }],
    isOpenOnReader: (readerPort) => site.hardware.ethernet.isAwaiting(readerPort),
    onProblem: (text) => site.events.push({ event: "log", text }),
  });
  const play = (...lines) => new Player(site.board, () => routes.isAwaited()).play(lines.flatMap(parseLine));
  const uids = ["0A000001", "0A000002", "0A000003", "0A000004", "0A000005"];

  await play("power on", "wait 3s");
  await stopPhp();
  await play(...uids.flatMap((uid) => [`tap classic1k:${uid}`, "wait 3s"]));
  // After three failures the reader is offline, and asks no more.
  expect(site.seen("reply").map(({ status }) => status)).toEqual([200, 502, 502, 502]);
  await startPhp();
  await play("wait 1m", "ping icmp", "wait 5s", "tap classic1k:0B000001", "wait 2s");
  routes.close();

  const requests = readFileSync(heard, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(requests).toMatchObject([
    { cmd: "PU" },
    { cmd: "PG" },
    ...uids.map((uid) => ({ cmd: "CB", uid, date: "2026/01/02", time: expect.stringMatching(/^03:04:/) })),
    { cmd: "CO", uid: "0B000001" },
  ]);
  expect(site.lengths("relay")).toEqual([1000]);
});
