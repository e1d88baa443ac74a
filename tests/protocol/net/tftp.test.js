const { createSocket } = require("node:dgram");
const { once } = require("node:events");
const { preloadFirmware } = require("#sim/engine/firmware");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { seededRandom } = require("#sim/random");
const { Player } = require("#tools/script/player");
const { between } = require("#support/network");
const { Site } = require("#support/site");

const SERVER = "192.168.7.12";
const BLOCK = 1428;

// The client alone on the driver. A line of JSON starts a transfer, and each block and the outcome are logged.
const MAIN = `
import { Scheduler } from "./drivers/scheduler";
import { W5500 } from "./drivers/w5500/w5500";
import { fetchByTftp } from "./protocol/net/tftp";
import { hexOf } from "./protocol/text";
export default async function main({ time, watchdog, ethernet, macAddress, fillRandom, serial, log }) {
  const timers = new Scheduler(time, watchdog);
  const network = new W5500({ ...ethernet, macAddress, fillRandom, timers, log() {} });
  network.configure({ address: "192.168.7.200", netmask: "255.255.255.0", gateway: "192.168.7.1", retryMs: 2000, retries: 3 });
  serial.watch(async () => {
    const line = new Uint8Array(256);
    const { refuseAt, throwAt, stallMs, ...target } = JSON.parse(String.fromArrayBuffer(line.buffer.slice(0, serial.read(line))));
    let blocks = 0;
    const onBlock = (bytes) => {
      if (++blocks === refuseAt) return "no room";
      if (blocks === throwAt) throw new Error("flash fault");
      for (const endMs = timers.now() + stallMs; timers.now() < endMs; ) hexOf(bytes);
      log(hexOf(bytes));
    };
    log(JSON.stringify(await fetchByTftp({ network, timers, onBlock, ...target })));
  });
}`;
const firmware = preloadFirmware({ main: MAIN });

const EXACT = { isComplete: true, isExact: true };
const failed = (problem, isMissing = false) => ({ isComplete: false, problem, isMissing });
const packet = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")));

class Bench extends Site {
  /** The datagrams that the reader sent, and those that reached it. */
  sent = [];
  received = [];

  constructor(fileBytes = 5000) {
    super({ firmware });
    this.lan = this.hardware.lan;
    this.tftp = this.lan.tftp;
    this.file = Buffer.from(seededRandom("file")(fileBytes));
    this.tftp.files.set("a.bin", this.file);
    this.lan.sniffers.push((each, way) => {
      if (each.kind !== "udp") return;
      this[way === "from reader" ? "sent" : "received"].push({ ...each, data: Buffer.from(each.data) });
    });
    this.boot().clear();
  }

  /** Returns the outcome, and holds every transfer to closing its socket and ending only once. */
  fetch(options) {
    const startMs = this.now;
    this.board.typeLine(JSON.stringify({ address: SERVER, fileName: "a.bin", ...options }));
    this.until(() => this.events.at(-1)?.text?.startsWith("{"), 700_000);
    this.tookMs = this.now - startMs;
    const { log } = this.wait(6000);
    if (this.hardware.ethernet.socketsInUse > 0) throw new Error("a socket was left open");
    this.blocks = log.slice(0, -1).map((hex) => Buffer.from(hex, "hex"));
    return JSON.parse(log.at(-1));
  }

  download(options) {
    return { ...this.fetch(options), isExact: Buffer.concat(this.blocks).equals(this.file) };
  }

  get acks() {
    return this.sent.filter(({ data }) => data[1] === 4).map(({ data }) => data.readUInt16BE(2));
  }

  get errors() {
    return this.sent
      .filter(({ data }) => data[1] === 5)
      .map(({ toPort, data }) => ({ toPort, code: data[3] }));
  }

  /** Has the server send these packets in the place of a block. */
  replaceBlock(number, ...packets) {
    this.tftp.rewrite = (each) => (each[1] === 3 && each.readUInt16BE(2) === number ? packets : [each]);
  }
}

test.each([0, 1, BLOCK - 1, BLOCK, 3 * BLOCK, 70_000])(
  "a file of %i bytes arrives, with one ACK a block",
  (size) => {
    const bench = new Bench(size);
    expect(bench.download()).toEqual(EXACT);
    expect(bench.acks).toEqual([...Array(Math.floor(size / BLOCK) + 2).keys()]);
    expect([bench.seen("udp"), bench.seen("nohost")]).toEqual([[], []]);
  },
);

test("the virtual server answers at the web server's address too", () => {
  const bench = new Bench();
  expect(bench.download({ address: "192.168.7.191" })).toEqual(EXACT);
  expect(bench.tftp.requests).toEqual([{ address: "192.168.7.191", fileName: "a.bin" }]);
});

test.each([
  [{ ignoresOptions: true }, 512],
  [{ refusesOptions: true }, 512],
  [{ largestBlockBytes: 1000 }, 1000],
])("a server with %j sends blocks of %i", (switches, size) => {
  const bench = new Bench();
  Object.assign(bench.tftp, switches);
  bench.lan.faults.duplication = 1;
  expect(bench.download()).toEqual(EXACT);
  expect(bench.blocks[0]).toHaveLength(size);
});

test.each([
  "blksize\x001429\0",
  "blksize\x007\0",
  "blksize\x001e3\0",
  "blksize\x00512",
  "blksize\0",
  "tsize\x00512\0",
])("the options %j are refused with error 8", (options) => {
  const bench = new Bench();
  bench.tftp.rewrite = () => [packet([0, 6], options)];
  expect(bench.fetch()).toEqual(failed("the server chose options that were not offered"));
  expect(bench.errors).toMatchObject([{ code: 8 }]);
});

describe("a server's error", () => {
  test("means a missing file if it refuses the name", () => {
    expect(new Bench().fetch({ fileName: "b.bin" })).toEqual(
      failed("the server reports error 1: File not found", true),
    );
  });

  test.each([
    [1, 2, true],
    [1, 3, false],
    [2, 1, false],
  ])("in the place of block %i, with code %i, makes isMissing %s", (block, code, isMissing) => {
    const bench = new Bench();
    bench.replaceBlock(block, packet([0, 5, 0, code, 0]));
    expect(bench.fetch()).toEqual(failed(`the server reports error ${code}`, isMissing));
    expect(bench.errors).toEqual([]);
  });

  test("is cut short and made printable", () => {
    const bench = new Bench();
    bench.tftp.rewrite = () => [packet([0, 5, 0, 0], "\x1b[2J\r\n\xff", "x".repeat(1400))];
    expect(bench.fetch()).toEqual(failed(`the server reports error 0: ?[2J???${"x".repeat(73)}`));
  });
});

test.each([
  [{ refuseAt: 2 }, "no room"],
  [{ throwAt: 2 }, "flash fault"],
])("with %j the transfer ends, and the server is told", (options, problem) => {
  const bench = new Bench();
  expect(bench.fetch(options)).toEqual(failed(problem));
  expect([bench.acks, bench.sent.at(-1).data]).toEqual([[0, 1], packet([0, 5, 0, 0], problem, [0])]);
});

test("a block that is too long ends the transfer unread", () => {
  const bench = new Bench();
  bench.replaceBlock(2, packet([0, 3, 0, 2], Buffer.alloc(BLOCK + 1)));
  expect(bench.fetch()).toEqual(failed("the server sent a block that is too long"));
  expect([bench.blocks.length, bench.errors]).toMatchObject([1, [{ code: 4 }]]);
});

test("repeated blocks and options, blocks out of turn and scraps draw no answer", () => {
  const bench = new Bench(1000);
  const scraps = [[], [0], [0, 3, 0], [0, 3, 0, 99, 1], [0, 9, 0, 1], [1, 3, 0, 1]].map((bytes) =>
    packet(bytes),
  );
  let first;
  bench.tftp.largestBlockBytes = 300;
  bench.tftp.rewrite = (each) => [...scraps, (first ??= each), each, each];
  expect(bench.download()).toEqual(EXACT);
  expect(bench.acks).toEqual([0, 1, 2, 3, 4]);
});

test("a stranger's port gets error 5, and neither it nor another host disturbs the transfer", () => {
  const bench = new Bench();
  bench.tftp.onBlock = (number) => {
    if (number !== 2) return;
    const { from: to, fromPort: toPort, toPort: serverPort } = bench.sent.at(-1);
    const [block, error] = [packet([0, 3, 0, 2, 42]), packet([0, 5, 0, 1, 0])];
    bench.lan.host(SERVER).sendUdp({ to, toPort, fromPort: 4000, data: block });
    bench.lan.host(SERVER).sendUdp({ to, toPort, fromPort: 4001, data: error });
    bench.lan.host("192.168.7.66").sendUdp({ to, toPort, fromPort: serverPort, data: block });
  };
  expect(bench.download()).toEqual(EXACT);
  expect(bench.errors).toEqual([{ toPort: 4000, code: 5 }]);
  expect(bench.acks).toEqual([0, 1, 2, 3, 4]);
});

test("a stall of 400 ms at a block causes no repeats", () => {
  const bench = new Bench(2000);
  expect(bench.download({ stallMs: 400 })).toEqual(EXACT);
  expect(bench.acks).toEqual([0, 1, 2]);
});

test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])(
  "a transfer survives loss, duplicates and overtaking (seed %i)",
  (seed) => {
    const bench = new Bench(70_000);
    bench.tftp.onBlock = () =>
      Object.assign(bench.lan.faults, { loss: 0.2, duplication: 0.1, jitterUs: 20_000 });
    bench.lan.faults.seed(seed);
    expect(bench.download()).toEqual(EXACT);
    expect(bench.tookMs).toBeGreaterThan(5000);
  },
);

test("lost ARP requests hold up no ACK for long, not even the last", () => {
  const bench = new Bench();
  let toLose = 0;
  bench.tftp.onBlock = () => (toLose = 3);
  bench.lan.loses = ({ kind }) => kind === "arp request" && toLose-- > 0;
  expect([bench.download(), bench.acks, bench.tookMs]).toEqual([EXACT, [0, 1, 2, 3, 4], between(4200, 4500)]);
});

test.each([140, 150, 200, 400, 700])("a transfer survives a delay of %i ms each way", (ms) => {
  const bench = new Bench();
  bench.lan.faults.delayUs = 1000 * ms;
  expect(bench.download()).toEqual(EXACT);
});

describe("every wait is bounded:", () => {
  test.each([
    ["a silent server", (bench) => (bench.tftp.isOn = false), `${SERVER} does not answer`],
    ["no host", (bench) => bench.tftp.files.clear(), `${SERVER} does not answer`],
    ["no link", (bench) => bench.hardware.ethernet.plugCable(false), "there is no link"],
  ])("8 s with %s", (_, arrange, problem) => {
    const bench = new Bench();
    arrange(bench);
    expect([bench.fetch(), bench.tookMs]).toEqual([
      { ...failed(problem), isUnanswered: true },
      between(8000, 8100),
    ]);
  });

  test("40 s for a server that only repeats itself", () => {
    const bench = new Bench();
    bench.replaceBlock(2, packet([0, 3, 0, 1, 42]));
    expect([bench.fetch(), bench.tookMs]).toEqual([
      failed(`${SERVER} stopped sending`),
      between(40_000, 40_200),
    ]);
  });

  test("ten minutes for one that trickles", () => {
    const bench = new Bench();
    let sendings = 0;
    bench.tftp.largestBlockBytes = 8;
    bench.tftp.rewrite = (each) => (sendings++ % 10 === 0 ? [each] : []);
    expect([bench.fetch(), bench.tookMs]).toEqual([
      failed("not complete within 10 minutes"),
      between(600_000, 600_100),
    ]);
  });
});

describe("a route", () => {
  const opened = [];
  afterEach(() => opened.splice(0).forEach((each) => each.close()));

  async function realSocket(address = "127.0.0.1") {
    const socket = Object.assign(createSocket("udp4"), { heard: [] });
    opened.push(socket.on("message", (data) => socket.heard.push([...data])));
    await once(socket.bind(0, address), "listening");
    return socket;
  }

  function routedBench(socket) {
    const bench = new Bench();
    const routes = new RealRoutes({
      lan: bench.lan,
      routes: [
        { virtual: { host: SERVER, port: 69 }, real: { host: "127.0.0.1", port: socket.address().port } },
      ],
      isOpenOnReader: (port) => bench.hardware.ethernet.isAwaiting(port),
      onProblem: (text) => bench.events.push({ event: "log", text }),
    });
    opened.push(routes);
    return Object.assign(bench, { player: new Player(bench.board, () => routes.isAwaited()) });
  }

  test("comes before the virtual server, and follows the routed host alone to a port that has answered", async () => {
    const [listener, transfer, silent, otherHost] = await Promise.all([
      realSocket(),
      realSocket(),
      realSocket(),
      realSocket("127.0.0.2"),
    ]);
    const bench = routedBench(listener);
    listener.once("message", (_, { port, address }) =>
      otherHost.send(packet([0, 3, 0, 1, 0x66]), port, address, () => {
        const { from, fromPort } = bench.sent[0];
        bench.lan.sendFromReader({
          kind: "udp",
          from,
          fromPort,
          to: SERVER,
          toPort: silent.address().port,
          data: packet([0, 4, 0, 0]),
        });
        // Late enough that the datagram above cannot meet a virtual port of the same number.
        setTimeout(() => transfer.send(packet([0, 3, 0, 1, 0x42]), port, address), 50);
      }),
    );
    const lastAck = once(transfer, "message");
    bench.board.typeLine(JSON.stringify({ address: SERVER, fileName: "a.bin" }));
    await bench.player.play([3000]);
    await lastAck;
    expect([bench.log, bench.tftp.requests]).toEqual([["42", '{"isComplete":true}'], []]);
    expect([transfer.heard, silent.heard, otherHost.heard]).toEqual([[[0, 4, 0, 1]], [], []]);
  });
});

// Without the chip, whose model would be slow over so many blocks.
test("block numbers wrap to zero", () => {
  const main = `
  import { fetchByTftp } from "./protocol/net/tftp";
  export default async function main({ log, watchdog }) {
    const idle = { start() {}, startAt() {}, cancel() {} };
    let client, ack, count = 0;
    const network = { openUdp: (handlers) => ((client = handlers), { write: ({ bytes }) => (ack = bytes), close() {} }) };
    const timers = { now: () => 0, create: () => idle };
    const outcome = fetchByTftp({ network, timers, address: "a", fileName: "f", onBlock: () => void count++ });
    const send = (bytes) => (client.onSent(), client.onDatagram({ address: "a", port: 1, bytes }));
    const block = new Uint8Array(4 + 512);
    block[1] = 3;
    for (let number = 1; number <= 0x10001; number++) {
      block[2] = number >> 8;
      block[3] = number;
      send(number > 0x10000 ? block.subarray(0, 5) : block);
    }
    client.onSent();
    log(JSON.stringify([await outcome, count, [...ack]]));
  }`;
  const site = new Site({ firmware: preloadFirmware({ main }) }).boot();
  expect(JSON.parse(site.log[0])).toEqual([{ isComplete: true }, 0x10001, [0, 4, 0, 1]]);
});
