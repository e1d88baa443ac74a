// examples/server on real PHP and SQLite, against the firmware.
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { uidOf } = require("#support/allow-list");
const { desfire, pattern, UID7 } = require("#support/cards");
const { simulate } = require("#support/command");
const { exampleServer, MAC, SERVER } = require("#support/example-server");
const { CARD, UID } = require("#support/site");

const server = exampleServer();
const { admin, enrolledSite, get, php, scratch, table } = server;

test("the README's session runs, and its state folder keeps the list", async () => {
  await admin("card", "EA8740BF", "Front desk");
  const script = /<<END\n([^]*)\nEND/.exec(readFileSync(join(SERVER, "README.md"), "utf8"))[1];
  const state = ["--state", join(scratch.path, "state")];
  const key = await admin("add", MAC, "Front door");
  const result = await simulate(
    script.replace("$key", key),
    "--server",
    `http://127.0.0.1:${server.port}`,
    ...state,
  );
  expect([result.seen("relay").length, result.stdout.includes(key.slice(5, 20))]).toEqual([4, false]);
  expect(await table("taps")).toMatchObject([
    { uid: "EA8740BF", online: "granted", offline: "" },
    { uid: "EA8740BF", online: "", offline: "granted" },
  ]);
  expect(await table("attendance")).toMatchObject([{ holder: "Front desk", taps: "2" }]);
  const alone = await simulate("cable out\nwait 3s\ntap classic1k:EA8740BF", ...state);
  expect(alone.seen("relay")).toMatchObject([{ on: true }]);
});

test("it refuses requests that are unsigned, altered or replayed", async () => {
  await admin("card", UID, "A member");
  const site = await enrolledSite();
  expect([await site.opens("classic1k:0BADCAFE"), await site.opens(CARD)]).toEqual([false, true]);
  const target = site
    .seen("request")
    .find(({ line }) => line.includes("cmd=CO"))
    .line.split(" ")[1];
  await site.live("power off", "power on", "wait 1s");
  const targets = [
    target,
    target.replace(/\.\d+&sig/, ".999&sig"),
    target.split("nonce=")[0],
    `${target}uid=1&`,
    "/orbit.php?mac[]=1",
  ];
  for (const each of targets) expect((await get(each)).status).toBe(403);
  expect([(await table("taps")).length, await site.opens(CARD)]).toEqual([2, true]);
});

test("a tap whose reply is lost comes again as CB, and is counted once", async () => {
  await admin("card", UID, "A member");
  const site = await enrolledSite();
  const pullCable = (packet) =>
    Buffer.from(packet.data ?? []).includes("cmd=CO") &&
    site.board.clock.after(900, () => site.play("cable out"));
  site.hardware.lan.sniffers.push(pullCable);
  expect(await site.opens(CARD)).toBe(true);
  await site.live("cable in", "wait 30s");
  expect(site.seen("request").filter(({ line }) => line.includes("cmd=CB"))).toHaveLength(1);
  expect(await table("taps")).toMatchObject([{ uid: UID, online: "granted", offline: "granted" }]);
});

test("a new key arrives encrypted, and the list follows it", async () => {
  await admin("card", UID, "A member");
  const site = await enrolledSite();
  await admin("rekey", MAC);
  expect(await table("readers")).toMatchObject([{ awaits_key: "1" }]);
  await site.live("wait 80s");
  expect(await table("readers")).toMatchObject([
    { awaits_key: "0", health: expect.stringMatching(/up=\d+ start=power/) },
  ]);
  expect(await site.opens(CARD)).toBe(true);
  await site.live("cable out", "wait 2s");
  expect(await site.opens(CARD)).toBe(true);
});

test("10,000 cards reach the reader, with expiries and data, and a revocation follows", async () => {
  const lines = Array.from({ length: 10_000 }, (_, index) => `${uidOf(index)},Holder ${index}`);
  lines.push(`${UID},Gone,2020-01-01 00:00:00`, `${UID7},Secure,2099-01-01 00:00:00,${pattern(16)}`);
  expect(await php(["import"], lines.join("\r\n"))).toMatchObject({ status: 0 });
  const site = await enrolledSite();
  const hasList = () => site.log.some((line) => line.startsWith("the allow-list is at version"));
  for (let waits = 0; waits < 60 && !hasList(); waits++) await site.live("wait 10s");
  await admin("revoke", uidOf(5000));
  await site.live("wait 35s", "cable out", "wait 2s");
  const { card, commands } = desfire();
  const opened = [];
  for (const uid of [uidOf(0), uidOf(9999), uidOf(5000), uidOf(10_000), UID])
    opened.push(await site.opens(`classic1k:${uid}`));
  await site.live("wait 60s");
  for (const line of commands.split("\n")) site.console(line);
  for (const each of [card, `ntag213:${UID7}`]) opened.push(await site.opens(each));
  expect(opened).toEqual([true, true, false, false, false, true, false]);
}, 300_000);

test("a forced door is recorded", async () => {
  await (
    await enrolledSite()
  ).live("console DOOR_LV=1", "console DOOR_IN=2", "wait 1s", "input 2 low", "wait 1s");
  expect(await table("doors")).toMatchObject([{ mac: MAC, event: "forced" }]);
});

test("an import with one bad line names it, and changes nothing", async () => {
  const { status, stderr } = await php(["import"], `${UID},A member\n${UID7},Another,2030-02-30 00:00:00\n`);
  expect([status, stderr, await admin("cards")]).toEqual([
    1,
    expect.stringContaining('line 2: "2030-02-30'),
    "",
  ]);
});
