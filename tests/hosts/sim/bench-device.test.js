// `perigee sim --device`, against a stand-in that speaks the bench link. The firmware's side needs an ESP32.
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { createServer } = require("node:net");
const { setTimeout } = require("node:timers/promises");
const { crc32 } = require("node:zlib");
const { freePort, PERIGEE, perigee } = require("#support/command");

const word = (value) => [value & 255, (value >> 8) & 255, (value >> 16) & 255, value >>> 24];
const text = (string) => [...Buffer.from(string)];
const [HELLO, PIN, RELEASE, , OPEN_SPI, SPI, I2C, SD_START, SD_CHECK, SD_READ, SD_WRITE, TEXT] =
  Array(12).keys();

/** Starts the simulator on a port that the stand-in listens on. */
async function bench(...args) {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const child = spawn(
    process.execPath,
    [PERIGEE, "sim", "-", "--json", "--device", server.address().port, ...args],
    { timeout: 50_000 },
  );
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (data) => (output[name] += data));
  child.stdin.on("error", () => {});
  const closed = once(child, "close");
  const [socket] = await once(server, "connection");
  server.close();

  const heard = [];
  let unparsed = "";
  socket
    .setNoDelay()
    .on("error", () => {})
    .on("data", (bytes) => {
      const frames = (unparsed + bytes.toString("latin1")).split("\xc0");
      unparsed = frames.pop();
      for (const frame of frames.filter(Boolean))
        heard.push(
          [
            ...Buffer.from(frame.replaceAll("\xdb\xdc", "\xc0").replaceAll("\xdb\xdd", "\xdb"), "latin1"),
          ].slice(0, -4),
        );
    });
  const device = {
    socket,
    count: 0,
    clockUs: 0,
    say(kind, ...body) {
      const content = Buffer.from([kind, device.count++, ...word(device.clockUs), ...body]);
      const frame = Buffer.from([...content, ...word(crc32(content))]).toString("latin1");
      socket.write(
        `\xc0${frame.replaceAll("\xdb", "\xdb\xdd").replaceAll("\xc0", "\xdb\xdc")}\xc0`,
        "latin1",
      );
    },
    /** The next frame that begins so, without that beginning. */
    async hear(start, meanwhile = () => {}) {
      for (let tries = 0; tries < 2000; tries++) {
        const index = heard.findIndex((frame) => start.every((byte, at) => frame[at] === byte));
        if (index >= 0)
          return heard
            .splice(0, index + 1)
            .pop()
            .slice(start.length);
        meanwhile();
        await setTimeout(10);
      }
      throw new Error(`the simulator never sent ${start}: ${output.stderr}`);
    },
    ask: (channel, ...frame) => (device.say(...frame), device.hear([0, channel])),
    greet: (run, cause = 0) => device.hear([0, 4], () => device.say(HELLO, 1, 0, cause, ...word(run))),
    play: (lines) => child.stdin.write(`${lines}\n`),
    async end() {
      child.stdin.end();
      const [status] = await closed;
      socket.destroy();
      const events = output.stdout.split("\n").filter(Boolean).map(JSON.parse);
      return { status, stderr: output.stderr, events };
    },
  };
  return device;
}

test("a device works the virtual board's chips, card and relay, and the script reaches it", async () => {
  const device = await bench();
  device.socket.write("ets Jul 29 2019 12:21:46\r\nrst:0x1 (POWERON_RESET)\r\n");
  device.play("wait 1ms");
  expect(await device.greet(1)).toEqual([1, 0]);

  // These arrive together, and only the device's clock says that the W5500's reset was long enough.
  for (const action of [1, 2, 0]) device.say(PIN, action, ...text("ethernetReset"));
  device.clockUs += 600;
  device.say(PIN, 1, ...text("ethernetReset"));
  device.clockUs += 20_000;
  device.say(OPEN_SPI, 1, 0, 0, ...word(20e6));
  expect((await device.ask(1, SPI, 1, 0, 0x00, 0x39, 0x00, 0x00)).at(-1)).toBe(4);

  expect(await device.ask(2, I2C, 0x50, 2, ...word(400e3), 0, 0)).toEqual([1, 0xff, 0xff]);
  expect(await device.ask(2, I2C, 0x51, 0, ...word(400e3), 0, 0)).toEqual([0]);

  const sector = Array.from({ length: 512 }, (_, index) => index & 255);
  expect(await device.ask(3, SD_READ, ...word(9))).toEqual([0]);
  expect((await device.ask(3, SD_START))[0]).toBe(1);
  expect(await device.ask(3, SD_WRITE, ...word(9), ...sector)).toEqual([1]);
  expect(await device.ask(3, SD_READ, ...word(9))).toEqual([1, ...sector]);

  device.play("sd out\nsd in\ninput 2 low\nconsole status\nwait 1ms");
  expect((await device.hear([1]))[0] & 3).toBe(0b01);
  expect(await device.hear([2])).toEqual(text("status\r"));
  expect(await device.ask(3, SD_CHECK)).toEqual([0]);

  device.say(TEXT, 1, 0, ...text("in two "));
  device.say(TEXT, 1, 1, ...text("pieces"));
  for (const action of [0, 2, 1]) device.say(PIN, action, ...text("relay"));
  device.say(RELEASE);
  // From a task that has not yet been stopped.
  for (const action of [1, 2]) device.say(PIN, action, ...text("relay"));
  await device.greet(2, 2);

  device.play("jumper bl\npower off\npower on\nwait 1ms");
  await device.hear([3]);
  await device.hear([0, 4, 1, 1], () => device.say(HELLO, 1, 0, 0, ...word(3)));
  const { status, events } = await device.end();
  expect(status).toBe(0);
  expect(events).toMatchObject([
    { event: "boot" },
    { event: "log", text: "in two pieces" },
    { event: "relay", on: true },
    { event: "relay", on: false },
    { event: "reset", cause: "watchdog" },
    { event: "boot" },
    { event: "boot" },
  ]);
});

test.each([
  ["a lost frame", (device) => (device.count++, device.say(RELEASE)), "has damaged a frame"],
  ["a short frame", (device) => device.say(OPEN_SPI, 1), "too short"],
  ["a misuse of a pin", (device) => device.say(PIN, 2, ...text("relay")), "before its level was set"],
  ["a closed line", (device) => device.socket.end(), "has gone"],
])("%s ends the run with its cause", async (_, misbehave, cause) => {
  const device = await bench();
  device.play("wait 40s");
  await device.greet(1);
  misbehave(device);
  expect(await device.end()).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
});

test.each([
  [[1, 1], "give --nfc rc522"],
  [[2, 0], "version 2 of the bench link"],
])("a hello of %j is refused", async (hello, cause) => {
  const device = await bench();
  device.say(HELLO, ...hello, 0, ...word(1));
  expect(await device.end()).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
});

test.each([
  [freePort, "nothing listens there"],
  [() => "/dev/no-such-port", "No such file"],
  [() => "example.invalid:5555", "on this machine"],
])("a port that cannot be used is named", async (port, cause) => {
  const { status, stderr } = await perigee(["sim", "-", "--device", String(await port())], "wait 1s");
  expect([status, stderr]).toEqual([1, expect.stringContaining(cause)]);
});
