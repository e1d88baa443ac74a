// examples/server on real PHP and SQLite, with a virtual reader or hand-made requests in front of it.
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { join } = require("node:path");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { Player } = require("#tools/script/player");
const { parseLine } = require("#tools/script/language");
const { freePort, run, scratchFolder } = require("./command");
const { requireProgram, startServer } = require("./programs");
const { hmac } = require("./signing");
const { Site } = require("./site");

const SERVER = join(__dirname, "../../examples/server");
const MAC = "02:50:47:00:00:01";
const RUN = "9F3A61C07B2D84E5";
const IN_UTC = ["-d", "date.timezone=UTC"];
const OPEN_DATABASE = '$database = new PDO("sqlite:" . getenv("PERIGEE_DB"));';

/** `YYYY-MM-DD HH:MM:SS`, this many seconds from now. */
const timeIn = (seconds) =>
  new Date(Date.now() + 1000 * seconds).toISOString().slice(0, 19).replace("T", " ");
const timeFields = (time) => `date=${time.slice(0, 10).replaceAll("-", "/")}&time=${time.slice(11)}&`;
const tapFields = (uid, seq, time = timeIn(0)) => `uid=${uid}&${timeFields(time)}seq=${seq}&`;

/** Gives each test of the file a running server with no database yet. Call it at the top of the file. */
function exampleServer() {
  const scratch = scratchFolder();
  const env = { ...process.env };
  let [tests, cleanUps] = [0, []];

  const php = (args, input) => run("php", [...IN_UTC, join(SERVER, "admin.php"), ...args], { env, input });

  function outputOf({ status, stdout, stderr }) {
    if (status !== 0) throw new Error(stderr + stdout);
    return stdout.trim();
  }

  const admin = async (...args) => outputOf(await php(args));
  const importLines = async (lines) => outputOf(await php(["import"], lines.join("\n")));

  async function table(name) {
    const lines = (await admin(name)).split("\n");
    const [names, ...rows] = lines.map((line) => line.replaceAll('"', "").split(","));
    return rows.map((row) => Object.fromEntries(row.map((value, index) => [names[index], value])));
  }

  /** Changes the database behind the server's back. */
  async function execute(sql) {
    const code = `${OPEN_DATABASE} $database->exec(stream_get_contents(STDIN));`;
    outputOf(await run("php", ["-r", code], { env, input: sql }));
  }

  /** Starts PHP with its input left open. `finish` closes the input, and gives the exit status. */
  function startPhp(args) {
    const child = spawn("php", args, { env, stdio: ["pipe", "pipe", "ignore"] });
    const exited = once(child, "exit");
    const finish = async () => (child.stdin.end(), (await exited)[0]);
    cleanUps.push(finish);
    return { child, finish };
  }

  /** Begins a transaction in another process. Returns the function that ends it. */
  async function hold(sql) {
    const code = `${OPEN_DATABASE} $database->exec($argv[1]); echo "held"; fgets(STDIN);`;
    const { child, finish } = startPhp(["-r", code, sql]);
    await once(child.stdout, "data");
    return finish;
  }

  async function get(target) {
    const response = await fetch(`http://127.0.0.1:${server.port}${target}`);
    return { status: response.status, body: await response.text() };
  }

  /** Requests as a reader with this key would sign them. */
  function client(key, mac = MAC) {
    let lastCount = 0;
    const sign = (query) => `/orbit.php?${query}sig=${hmac(key, `request\n${query}`).toUpperCase()}&`;
    const target = (cmd, fields = "", count = ++lastCount) =>
      sign(`cmd=${cmd}&mac=${mac}&${fields}nonce=${RUN}.${count}&`);
    async function send(...request) {
      const { status, body } = await get(target(...request));
      return { status, body, commands: body.replace("</ORBIT>", "").split("\n").slice(1).filter(Boolean) };
    }
    return { sign, target, send };
  }

  const enrolledClient = async () => client((await admin("add", MAC, "Front door")).slice("SKEY=".length));

  /** A reader that has been enrolled and has had its PU answered. `live` plays script lines against PHP. */
  async function enrolledSite(options) {
    const site = new Site(options).boot();
    site.console(await admin("reader", MAC, "Front door"));
    const routes = new RealRoutes({
      lan: site.hardware.lan,
      routes: [
        { virtual: { host: "192.168.7.191", port: 80 }, real: { host: "127.0.0.1", port: server.port } },
      ],
      isOpenOnReader: (each) => site.hardware.ethernet.isAwaiting(each),
      onProblem: () => {},
    });
    cleanUps.push(() => routes.close());
    const player = new Player(site.board, () => routes.isAwaited());
    site.live = (...lines) =>
      player.play(lines.flatMap((line) => (typeof line === "string" ? parseLine(line) : line)));
    site.opens = async (card) => {
      await site.clear().live(() => site.board.hold(card), "wait 400ms", "remove", "wait 7s");
      return site.pulses("relay").length === 1;
    };
    /** Which of these UIDs the reader's own list lets in. The cable stays out. */
    site.listed = async (uids) => {
      await site.live("cable out", "wait 2s");
      const listed = [];
      for (const uid of uids) if (await site.opens(`classic1k:${uid}`)) listed.push(uid);
      return listed;
    };
    await site.live("wait 500ms", "power off", "power on", "wait 15s");
    return site;
  }

  beforeAll(async () => {
    requireProgram("php", "php-cli");
    if (!(await run("php", ["-m"])).stdout.includes("pdo_sqlite"))
      throw new Error("PHP has no SQLite: install Debian's php-sqlite3");
  });

  beforeEach(async () => {
    server.database = env.PERIGEE_DB = join(scratch.path, `${++tests}.sqlite`);
    server.port = await freePort();
    const args = [...IN_UTC, "-S", `127.0.0.1:${server.port}`, "-t", join(SERVER, "public")];
    cleanUps = [await startServer("php", args, server.port, { env })];
  });

  afterEach(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

  const commandLine = { php, admin, importLines, table, startPhp, execute, hold };
  const server = { ...commandLine, scratch, get, client, enrolledClient, enrolledSite };
  return server;
}

module.exports = { exampleServer, MAC, RUN, SERVER, tapFields, timeFields, timeIn };
