const { createSocket } = require("node:dgram");
const { once } = require("node:events");
const { FACTORY_SERVER } = require("#sim/board/virtual-board");
const { RealRoutes } = require("#sim/models/lan/real-routes");
const { parseLine } = require("#tools/script/language");
const { Player } = require("#tools/script/player");
const { simulate } = require("#support/command");
const { between, NetworkSite } = require("#support/network");
const { OrbitServer, block } = require("#support/orbit-server");

/** When each of 1,000 numbered datagrams from the reader arrives, after these lines. */
function arrivalsAfter(...lines) {
  const site = new NetworkSite().play("wait 1s", ...lines);
  const arrivals = [];
  site.lan.host("10.0.0.1").udpServices.set(7, ({ fromPort }) => arrivals.push([fromPort, site.now - 1000]));
  for (let fromPort = 0; fromPort < 1000; fromPort++)
    site.lan.sendFromReader({ kind: "udp", from: "10.0.0.2", to: "10.0.0.1", fromPort, toPort: 7, data: [] });
  site.wait(1000);
  return arrivals;
}

describe("faults", () => {
  test("loss and duplication take their share, the same for the same seed", () => {
    const lossy = (seed) => arrivalsAfter(`lan seed ${seed}`, "lan loss 20%");
    expect([lossy(7).length, arrivalsAfter("lan duplicate 5%").length]).toEqual([
      between(760, 840),
      between(1030, 1070),
    ]);
    expect(lossy(7)).toEqual(lossy(7));
    expect(lossy(7)).not.toEqual(lossy(8));
  });

  test("delay holds every packet back, and jitter reorders them", () => {
    expect(arrivalsAfter("lan delay 50ms")).toEqual(
      Array.from({ length: 1000 }, (_, index) => [index, 50.5]),
    );
    const arrivals = arrivalsAfter("lan jitter 20ms");
    expect([arrivals[0][1], arrivals[999][1]]).toEqual([between(0.5, 1), between(20, 20.5)]);
    expect(arrivals.slice(0, 3).map(([number]) => number)).not.toEqual([0, 1, 2]);
  });

  test("TCP delivers each request and long reply once, through duplicates that overtake each other", () => {
    const packets = ["HTTP/1.0 200 OK\r\n\r\n", "x".repeat(2500), block("BEEP=1")];
    const site = new NetworkSite({
      answers: { CO: ({ query }) => (query.uid % 4 ? "BEEP=1" : { packets }) },
    });
    site.boot().clear().play("lan duplicate 70%", "lan jitter 40ms");
    const uids = Array.from({ length: 60 }, (_, index) => String(10_000_000 + index));
    for (const uid of uids) site.tap(`classic1k:${uid}`, 50).wait(900);
    expect(site.server.of("CO").map(({ query }) => query.uid)).toEqual(uids);
    expect([site.pulses("beeper").length, site.log]).toEqual([60, []]);
  });

  test("connections are refused, ignored, or refused by chance", () => {
    const site = new NetworkSite().boot();
    const logAfter = (line) => site.clear().play(line, "ping icmp", "wait 7s").log;
    expect(logAfter("server refuse")).toContainEqual(expect.stringContaining("refused"));
    expect(logAfter("server ignore")).toContainEqual(expect.stringContaining("no connection"));
    expect(site.clear().play("server accept", "ping icmp", "wait 1s").server.requests).toHaveLength(1);
    site.clear().play("server refuse 50%", ...Array(40).fill(["ping icmp", "wait 100ms"]).flat());
    expect(site.server.requests.length).toEqual(between(12, 28));
  });
});

describe("script lines", () => {
  test("steer the DHCP and DNS servers", () => {
    const site = new NetworkSite();
    const far = new OrbitServer(site.board, "10.1.1.1");
    site.play(
      "dhcp lease 2m",
      "dhcp pool 192.168.007.020",
      "DHCP option 6 10.0.0.53, 10.0.0.54",
      "dhcp option 72 none",
    );
    site.play("dns a.example b.example 40s", "dns b.example 10.1.1.1", "jumper dhcp", "power on", "wait 2s");
    site.play("console WN=a.example", "console DNS=1", "wait 1s", "tap classic1k:01020304", "wait 50s");
    expect([far.of("CO")[0].query.id, site.kinds]).toEqual(["192.168.7.20", ["discover", "request"]]);
    expect(site.queries.map(({ to }) => to)).toEqual(["10.0.0.53", "10.0.0.53"]);
    expect(site.play("dhcp nak", "wait 10s").address).toBe("0.0.0.0");
  });

  test.each([
    ["lan loss 20", "0% to 100%"],
    ["lan loss 101%", "0% to 100%"],
    ["lan negotiate soon", "0ms to 60s"],
    ["lan block 2m", "0ms to 60s"],
    ["lan host printer", "not an IPv4 address"],
    ["lan delay 2h", "0ms to 60s"],
    ["lan", "write it as: lan loss|duplicate 20%, or lan delay"],
    ["server accept 5%", "write it as: server refuse"],
    ["dhcp lease 1500ms", "whole seconds"],
    ["dhcp option 72 192.168.7", "not an IPv4 address"],
    ["dhcp option 15 192.168.7.1", "dhcp option 1|3|6|42|66|72"],
    ["dns a..b 10.0.0.1", "not a host name"],
    ["dns a.b 10.0.0.256", "not an IPv4 address"],
  ])("%j is refused", (line, message) => {
    expect(() => parseLine(line)).toThrow(message);
  });
});

describe("routes", () => {
  async function listen() {
    const socket = createSocket("udp4").bind(0, "127.0.0.1").unref();
    await once(socket, "listening");
    return { socket, host: "127.0.0.1", port: socket.address().port };
  }

  test("carry datagrams for the ports that were routed, and no others", async () => {
    const [first, second] = [await listen(), await listen()];
    const site = new NetworkSite().wait(1000);
    const routes = new RealRoutes({
      lan: site.lan,
      routes: [
        { virtual: FACTORY_SERVER, real: first },
        { virtual: { host: "192.168.7.12", port: 6320 }, real: second },
      ],
      isOpenOnReader: () => false,
    });
    const send = (to, toPort) =>
      site.lan.sendFromReader({
        kind: "udp",
        from: "192.168.7.200",
        to,
        fromPort: 50_000,
        toPort,
        data: Buffer.from(to),
      });
    send(FACTORY_SERVER.host, FACTORY_SERVER.port);
    send(FACTORY_SERVER.host, second.port);
    send("192.168.7.12", 6320);
    send("192.168.7.12", 6321);
    site.wait(1);
    routes.close();
    const messages = await Promise.all([first, second].map(({ socket }) => once(socket, "message")));
    for (const { socket } of [first, second]) socket.close();
    expect(messages.map(([data]) => String(data))).toEqual([FACTORY_SERVER.host, "192.168.7.12"]);
    expect(site.seen("nohost")).toMatchObject([
      { address: `${FACTORY_SERVER.host}:${second.port}` },
      { address: "192.168.7.12:6321" },
    ]);
  });

  test("--route passes UDP mode's messages on, and the trace has them too", async () => {
    const { socket, port } = await listen();
    const arrival = once(socket, "message");
    const script = `server refuse\nwait 1s\nconsole UDP=1\nwait 2s`;
    const result = await simulate(script, "--route", `192.168.7.191:6320=127.0.0.1:${port}`);
    const [data] = await arrival;
    socket.close();
    expect([result.status, result.seen("udp")[0].text]).toEqual([0, String(data)]);
  });

  test("bring a real name server's answer back", async () => {
    const real = await listen();
    const record = Buffer.from("c00c000100010000012c00040a010101", "hex");
    real.socket.on("message", (query, { port }) =>
      real.socket.send(Buffer.concat([query, record]).fill(0x81, 2, 3).fill(1, 7, 8), port, "127.0.0.1"),
    );
    const site = new NetworkSite().boot();
    const routes = new RealRoutes({
      lan: site.lan,
      routes: [{ virtual: { host: "8.8.8.8", port: 53 }, real }],
      isOpenOnReader: (port) => site.hardware.ethernet.isAwaiting(port),
    });
    const lines = ["console WN=a.example", "console DNS=1", "wait 5s"];
    await new Player(site.board, () => routes.isAwaited()).play(lines.flatMap(parseLine));
    routes.close();
    real.socket.close();
    expect(site.log).toContain("a.example is at 10.1.1.1");
  });

  test("are not opened for a connection that the LAN refuses", async () => {
    const result = await simulate("server refuse\nwait 1s", "--server", "http://127.0.0.1:1");
    expect([result.stderr, result.seen("log").at(-1).text]).toEqual(["", expect.stringContaining("refused")]);
  });
});
