const { join } = require("node:path");
const { freePort, simulate } = require("#support/command");
const { requireProgram, startServer } = require("#support/programs");

let url;
let stop;

beforeAll(async () => {
  requireProgram("php", "php-cli");
  const port = await freePort();
  url = `http://127.0.0.1:${port}`;
  stop = await startServer("php", ["-S", `127.0.0.1:${port}`, "-t", join(__dirname, "../../examples")], port);
});

afterAll(() => stop?.());

const commandsIn = (result) => result.seen("request").map(({ line }) => /cmd=(\w+)/.exec(line)[1]);

test("a script on real PHP configures the reader, grants one card and refuses another", async () => {
  const script = "wait 1s\ntap classic1k:EA8740BF\nwait 5700ms\ntap classic1k:0E980F53\nwait 4s";
  const result = await simulate(script, "--server", url);
  expect(commandsIn(result)).toEqual(["PU", "CO", "CO", "HB"]);
  expect(result.seen("request")[1].line).toMatch(/&sid=ABBA0123&uid=EA8740BF&ulen=4&date=20(?!00)/);

  const [opened, locked, ...others] = result.seen("relay");
  expect([Math.floor(opened.t / 1000), Math.round((locked.t - opened.t) / 10), others]).toEqual([1, 500, []]);
  const [redOn, redOff] = result.seen("led").filter(({ name, t }) => name === "red" && t > 7000);
  expect(Math.round((redOff.t - redOn.t) / 10)).toBe(200);
});

test("PHP refuses a reader that has another key", async () => {
  const script = "wait 2s\nconsole MD5=0102030405060708\nwait 1s\ntap classic1k:EA8740BF\nwait 1s";
  const result = await simulate(script, "--server", url);
  expect([commandsIn(result), result.seen("relay")]).toEqual([["PU", "CO"], []]);
});

test("PHP's digest of rn restarts the reader", async () => {
  expect(commandsIn(await simulate("wait 2s\nping tcp\nwait 3s", "--server", url))).toEqual([
    "PU",
    "PG",
    "PU",
  ]);
});

test("PHP's 404 for a wrong page holds no heartbeat up, and PU is tried again", async () => {
  const result = await simulate("wait 35s", "--server", `${url}/missing.php`);
  expect(commandsIn(result).sort().join()).toMatch(/^HB(,PU){2,3}$/);
  expect(new Set(result.seen("reply").map(({ status }) => status))).toEqual(new Set([404]));
});
