// `perigee sim`, `perigee trust` and the API, with Node's own HTTP and HTTPS servers on loopback.
const { X509Certificate } = require("node:crypto");
const { once } = require("node:events");
const http = require("node:http");
const https = require("node:https");
const { startReader } = require("perigee");
const { entryOf } = require("#tools/panel/fates");
const { ExchangeRecorder } = require("#tools/exchanges");
const { certificate } = require("#support/certificates");
const { perigee, scratchFolder, simulate } = require("#support/command");
const { CA, secureSite } = require("#support/https");
const { CARD } = require("#support/site");

const scratch = scratchFolder();
const OWN = certificate({ hosts: ["localhost", "127.0.0.1"], issuer: CA });
const closers = [];

afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

async function serve(kind) {
  const heard = [];
  const server = kind.createServer(
    { cert: OWN.chain, key: OWN.keyPem },
    ({ url, headers, socket }, response) => {
      heard.push({ url, host: headers.host, authorization: headers.authorization, port: socket.remotePort });
      response.write("<ORBIT>RLY=1\nHB=0\n");
      response.end(url.includes("cmd=CO") ? "GRNT=01</ORBIT>" : "</ORBIT>");
    },
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  closers.push(() => server.close().closeAllConnections());
  return { heard, port: server.address().port };
}

async function start(options) {
  const reader = await startReader(options);
  closers.push(() => reader.close());
  return reader;
}

test("the API takes a URL with a folder, a query and Basic credentials", async () => {
  const { heard, port } = await serve(http);
  const reader = await start({ server: `http://me:p%40ss@127.0.0.1:${port}/api/v1/?site=7` });
  await reader.tap(CARD);
  expect(heard[1]).toMatchObject({
    url: expect.stringMatching(/^\/api\/v1\/\?site=7&cmd=CO&/),
    host: `127.0.0.1:${port}`,
    authorization: `Basic ${btoa("me:p@ss")}`,
  });
  expect(reader.relay).toBe(true);
});

test("over HTTPS it uses one connection, sees the requests, and lets idle time pass at speed", async () => {
  const { heard, port } = await serve(https);
  const reader = await start({ server: `https://localhost:${port}/door`, settings: [`TLSCA=${CA.base64}`] });
  await reader.tap(CARD);
  expect([reader.relay, reader.requests.map(({ cmd }) => cmd)]).toEqual([true, ["PU", "CO"]]);
  const startedAt = Date.now();
  await reader.wait("40s");
  await reader.tap(CARD);
  expect(Date.now() - startedAt).toBeLessThan(20_000);
  expect([heard.length, new Set(heard.map((each) => each.port)).size]).toEqual([3, 1]);
  await expect(reader.play("server status 500")).rejects.toThrow("cannot see into HTTPS");
});

test("a state folder's AUTH does not go to another server", async () => {
  const [first, second] = [await serve(http), await serve(http)];
  const state = `${scratch.path}/state`;
  for (const server of [
    `me:secret@127.0.0.1:${first.port}`,
    `127.0.0.1:${first.port}`,
    `127.0.0.1:${second.port}`,
  ])
    await (await start({ server: `http://${server}/api/`, state })).close();
  expect([...first.heard, ...second.heard].map(({ authorization }) => authorization !== undefined)).toEqual([
    true,
    true,
    false,
  ]);
});

test("the API says why it does not trust a server", async () => {
  const { heard, port } = await serve(https);
  await expect(startReader({ server: `https://127.0.0.1:${port}` })).rejects.toThrow("unknown issuer");
  expect(heard).toEqual([]);
});

test("what perigee trust prints makes perigee sim trust the server, and no trace shows AUTH", async () => {
  const { heard, port } = await serve(https);
  const { stdout } = await perigee([
    "trust",
    scratch.write("ca.pem", `Notes\r\n${CA.pem.replaceAll("\n", "\r\n")}`),
  ]);
  const settings = [...stdout.trim().split("\n"), "AUTH=Bearer Sesame"].flatMap((line) => ["--set", line]);
  const run = await simulate(
    `wait 2s\ntap ${CARD}\nconsole show`,
    "--server",
    `https://127.0.0.1:${port}/`,
    ...settings,
  );
  expect([run.seen("relay")[0].on, heard[1].authorization]).toEqual([true, "Bearer Sesame"]);
  expect(run.stdout + run.stderr).not.toContain("Sesame");
});

test.each([
  ["--server", "ftp://me:Sesame@127.0.0.1/"],
  ["--set", "AUTH=Bearer Sesame\u00e9"],
])("a refused %s is not quoted with its secret", async (...args) => {
  const { status, stderr } = await simulate("wait 1s", ...args);
  expect([status, stderr]).toEqual([1, expect.not.stringContaining("Sesame")]);
});

test("perigee trust splits a long key, makes pins and digests, and refuses what is no CA", async () => {
  const [first, second] = [certificate({ key: "rsa" }), certificate({ key: "rsa" })];
  const both = scratch.write("both.pem", first.pem + second.pem);
  const own = scratch.write("own.der", new X509Certificate(OWN.pem).raw);
  const [split, sent, pin, refused] = await Promise.all(
    [[both], [both, "--sent", "--public"], [own, "--pin"], [own]].map((args) => perigee(["trust", ...args])),
  );
  expect(split.stdout).toMatch(/^TLSCA=.{560}\nTLSCA2=.+\n$/);
  expect(split.stdout.replace("\nTLSCA2=", "")).toBe(`TLSCA=${first.base64},${second.base64}\n`);
  expect(sent.stdout).toBe(`TLSCA=${first.digest},${second.digest},public\nTLSCA2=\n`);
  expect(pin.stdout).toBe(`TLSPIN=${OWN.digest}\n`);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("give its CA's, or use --pin"),
  });
});

test("the panel shows an exchange inside TLS, without the credentials in its request or its reply", () => {
  const site = secureSite({
    settings: ["AUTH=Bearer Sesame"],
    answers: { CO: "GRNT=01\nMAUTH=0\nAUTH=Bearer Other" },
  });
  const entries = [];
  new ExchangeRecorder(site.board, (exchange) => entries.push(entryOf(exchange)));
  site.tap();
  expect(entries.at(-1)).toMatchObject({
    cmd: "CO",
    outcome: "answered",
    request: expect.stringContaining("Authorization: (hidden)"),
  });
  expect(entries.at(-1).response).toContain("MAUTH=0");
  expect(JSON.stringify(entries)).not.toMatch(/Sesame|Other/);
});
