const { seededRandom } = require("#sim/random");
const { OrbitServer, block } = require("#support/orbit-server");
const { Site, runningSite } = require("#support/site");

// One for ICMP, and one listening on port 6320.
const STANDING_SOCKETS = 2;

function timesOf(site, isWanted) {
  const times = [];
  site.hardware.lan.sniffers.push(
    (packet, way) => way === "from reader" && isWanted(packet) && times.push(site.now),
  );
  return () => times.map((t) => Math.round((t - times[0]) / 100) * 100);
}

describe("faults", () => {
  test.each(["stuck send", "MISO high", "brown-out"])(
    "after %s at any moment of a tap, the next one works",
    (fault) => {
      for (let delayMs = 0; delayMs < 36; delayMs += 0.5) {
        const site = runningSite({ answers: { CO: "", HB: "" } }).command("GRNT=02");
        site.board.clock.after(1000 * delayMs, () => site.hardware.ethernet.inject(fault));
        site.tap("classic1k:00000001").wait(40_000);
        site.tap("classic1k:00000002");
        const uids = site.server.of("CO").map(({ query }) => query.uid);
        expect([["00000002"], ["00000001", "00000002"]]).toContainEqual(uids);
        expect(uids.length === 2 || site.log.includes("gave up on CO for card 00000001")).toBe(true);
        expect([site.lengths("relay"), site.seen("boot")]).toEqual([[2000], []]);
        expect(site.log).toContain("the W5500 works again");
      }
    },
  );

  test("a chip that forgets its address has it back within two seconds, and answers pings again", () => {
    const site = runningSite();
    site.hardware.ethernet.inject("brown-out");
    site.wait(2000).board.ping("icmp");
    site.wait(200).board.ping("tcp");
    expect(site.wait(30_000).server.requests.map(({ query }) => query.pmeth ?? query.RE)).toEqual([
      "ICMP",
      "TCP",
      "0",
    ]);
  });

  test("a ping's answer that is never sent leads to a reset", () => {
    const site = runningSite({ answers: { PU: "HB=0" } });
    site.server.mode = "refuse";
    site.hardware.ethernet.inject("stuck send");
    site.board.ping("icmp");
    site.wait(12_000).board.ping("icmp");
    expect(site.wait(100).seen("pong")).toHaveLength(1);
  });

  test("a chip that is missing at power-up is named, and used once it is there", () => {
    const site = new Site();
    site.hardware.ethernet.inject("unplugged");
    expect(site.boot().wait(10_000).console("status")).toContainEqual(
      expect.stringMatching(/^network: .*it does not answer$/),
    );
    site.hardware.ethernet.inject("repaired");
    expect(site.wait(20_000).server.of("PU")).toHaveLength(1);
  });

  test("a chip whose version reads zero for a while is waited for", () => {
    const site = new Site();
    site.hardware.ethernet.versionDelayUs = 30_000;
    expect([site.boot().server.of("PU").length, site.log.length]).toEqual([1, 1]);
  });

  test("no socket has leaked after 1,000 mixed failures", () => {
    const site = runningSite({ answers: { PU: "RLY=1\nHB=7\nPBKT=0" } });
    const random = seededRandom("leaks");
    const stranger = site.hardware.lan.host("192.168.7.66");
    const answering = (answer) => () =>
      Object.assign(site.server, { mode: "accept", answers: { other: answer } });
    const troubles = [
      () => (site.server.mode = "refuse"),
      () => (site.server.mode = "ignore"),
      answering({ packets: [], then: "hang" }),
      answering({ packets: [], then: "reset" }),
      answering({ raw: "HTTP/1.0 200 OK\r\n\r\n<ORBIT>", then: "reset" }),
      answering({ body: block(""), then: "hang" }),
      answering({ body: "", endless: "x".repeat(1400) }),
      () => stranger.connect("192.168.7.200", 6320),
      () => stranger.connect("192.168.7.200", 6320).forget(),
      () => stranger.connect("192.168.7.200", 6320).finish(),
      () => stranger.connect("192.168.7.200", 6320).reset(),
    ];
    const resets = site.hardware.ethernet.resets;
    for (let failure = 0; failure < 1000; failure++) {
      troubles[random(1)[0] % troubles.length]();
      site.board.ping("icmp");
      site
        .clear()
        .tap(undefined, 30)
        .wait(10 * random(1)[0]);
    }
    answering("PBKT=2000\nGRNT=01")();
    site.wait(300_000).console("HB=0");
    expect(site.wait(5000).hardware.ethernet.socketsInUse).toBe(STANDING_SOCKETS);
    expect(site.hardware.ethernet.resets).toBe(resets);
    site.clear().board.ping("tcp");
    expect(
      site
        .wait(2000)
        .tap()
        .server.requests.map(({ cmd }) => cmd),
    ).toEqual(["PG", "CO"]);
  });

  test("the first source port differs from boot to boot, and each connection has the next", () => {
    const site = new Site();
    for (let boot = 0; boot < 10; boot++) site.boot();
    const firstPorts = site.server.requests.map(({ port }) => port);
    expect(new Set(firstPorts).size).toBe(10);
    expect(Math.min(...firstPorts)).toBeGreaterThanOrEqual(49_152);
    expect(site.tap().server.of("CO")[0].port).toBe(firstPorts[9] + 1);
  });
});

describe("settings", () => {
  test.each([
    ["RTR=500\nRCR=2", [0, 500, 1500]],
    ["RTR=1000\nRCR=3", [0, 1000, 3000, 7000]],
    ["RTR=60000\nRCR=2", [0, 6600, 13_100]],
  ])("%j sends a SYN at %j", (commands, times) => {
    const site = runningSite().command(`${commands}\nHRTM=60\nHB=0`);
    const syns = timesOf(site, (packet) => packet.flag === "syn");
    site.server.mode = "ignore";
    site.board.ping("icmp");
    site.wait(40_000);
    expect(syns()).toEqual(times);
  });

  test("a server beyond the netmask is reached through the gateway", () => {
    const site = runningSite();
    const far = new OrbitServer(site.board, "10.0.0.5", 8080);
    const asked = [];
    site.command("WS=10.0.0.5\nPT=8080\nGW=192.168.7.254");
    site.hardware.lan.sniffers.push((packet) => packet.kind === "arp request" && asked.push(packet.to));
    site.tap();
    expect([asked, far.of("CO").length]).toEqual([["192.168.7.254"], 1]);
  });

  test("a new address waits for a tap's reply, and then pings go to it", () => {
    const site = runningSite({ answers: { CO: { body: block("GRNT=01"), delayMs: 5000 } } });
    site.tap().command("IP=192.168.7.77").wait(7000).board.ping("icmp");
    expect(site.wait(100).lengths("relay")).toEqual([1000]);
    expect(site.seen("pong").at(-1).address).toBe("192.168.7.77");
  });

  test("a board with neither the interrupt nor the reset pin works, and recovers", () => {
    const site = runningSite({ parts: { ethernetInterrupt: false, ethernetReset: false } });
    site.hardware.ethernet.inject("MISO high");
    expect(site.wait(3000).tap().wait(1000).command("GRNT=02").wait(3000).lengths("relay")).toEqual([
      1000, 2000,
    ]);
  });
});

test.each([
  ["Sn_TX_WR", 0x24],
  ["Sn_RX_RD", 0x28],
])("one wrong bit in %s is noticed before the buffer is used, and the next tap works", (_, register) => {
  const site = runningSite();
  const { ethernet } = site.hardware;
  const exchange = ethernet.exchange.bind(ethernet);
  ethernet.exchange = (bytes) => {
    const readsPointer = bytes[0] === 0 && bytes[1] === register && (bytes[2] & 0x1c) === 0x08;
    exchange(bytes);
    if (!readsPointer) return;
    bytes[3] ^= 1;
    ethernet.exchange = exchange;
  };
  site.tap().wait(15_000);
  expect(site.log.join()).toContain("pointer reads differently");
  expect(site.server.of("CO").length).toBeLessThanOrEqual(1);
  expect(site.clear().tap("classic1k:00C0FFEE").wait(2000).lengths("relay")).toEqual([1000]);
});
