const { icmpMessage } = require("#sim/models/lan/packets");
const { OrbitServer, block, page } = require("#support/orbit-server");
const { Site, runningSite } = require("#support/site");

function timesOf(site, isWanted) {
  const times = [];
  site.hardware.lan.sniffers.push(
    (packet, way) => way === "from reader" && isWanted(packet) && times.push(site.now),
  );
  return () => times.map((t) => Math.round((t - times[0]) / 100) * 100);
}

/** Acts once, just after the first SPI frame that `isWanted` picks by its block and address. */
function afterFrame({ hardware: { ethernet } }, isWanted, act) {
  const exchange = ethernet.exchange.bind(ethernet);
  ethernet.exchange = (bytes) => {
    const isThisOne = isWanted(bytes[2] >> 3, (bytes[0] << 8) | bytes[1]);
    exchange(bytes);
    if (!isThisOne) return;
    ethernet.exchange = exchange;
    act();
  };
}

describe("faults", () => {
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

  test.each([
    ["reads its version as zero for 100 ms", { versionDelayUs: 100_000 }, {}],
    ["takes 100 ms over a soft reset", { softResetUs: 100_000 }, { ethernetReset: false }],
    ["takes 3 ms over each command", { commandUs: 3000 }, {}],
    ["takes 100 ms over each command", { commandUs: 100_000 }, {}],
  ])("a chip that %s is waited for", (_, habits, parts) => {
    const site = new Site({ parts, answers: { PU: "RLY=1", CO: "GRNT=01" } });
    Object.assign(site.hardware.ethernet, habits);
    site.boot().wait(3000).tap().wait(3000);
    expect([site.sent("CO").length, site.pulses("relay").length]).toEqual([1, 1]);
    expect([site.hardware.ethernet.resets, site.log.length]).toEqual([1, 1]);
  });

  test("a chip that stops accepting commands does not keep the door open", () => {
    const site = runningSite().tap();
    const { ethernet } = site.hardware;
    ethernet.commandUs = 60_000_000;
    ethernet.excuseHost();
    site.wait(site.pulses("relay")[0].at + 900 - site.now).board.ping("icmp");
    expect(site.wait(500).lengths("relay")).toEqual([1000]);
  });

  test("a chip that stops accepting commands is reset, and the processor is not", () => {
    const site = runningSite();
    const { ethernet } = site.hardware;
    ethernet.commandUs = 60_000_000;
    ethernet.excuseHost();
    site.tap(undefined, 50).until(() => site.log.join().includes("it does not accept commands"), 200);
    ethernet.commandUs = 2;
    expect([site.wait(5000).lengths("relay"), site.seen("boot")]).toEqual([[1000], []]);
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

describe.each(["transmission", "acknowledgement"])("with SEND_OK at the %s", (sendOkAt) => {
  const isRequest = (packet, way) => way === "from reader" && packet.kind === "tcp" && packet.data.length > 0;

  function siteWith(options) {
    const site = runningSite(options).command("HB=0").clear();
    site.hardware.ethernet.sendOkAt = sendOkAt;
    return site;
  }

  test("a request that was given up never reaches the server, and its loss does not reset the chip", () => {
    // The chip sends again after 2 s and 6 s, the second time just after the reader has given up.
    const site = siteWith().command("RTR=2100").clear();
    const { lan, ethernet } = site.hardware;
    const { resets } = ethernet;
    lan.loses = isRequest;
    site.tap().until(() => site.log.join().includes("gave up"));
    lan.loses = () => false;
    expect([site.wait(20_000).sent("CO"), ethernet.resets]).toEqual([[], resets]);
    expect(site.tap("classic1k:00000002").sent("CO")).toEqual(["00000002"]);
  });

  test("a tap does not overtake one whose request was lost", () => {
    const site = siteWith();
    let losses = 1;
    site.hardware.lan.loses = (packet, way) => isRequest(packet, way) && losses-- > 0;
    site.tap("classic1k:00000001").tap("classic1k:00000002").wait(4000);
    expect(site.sent("CO")).toEqual(["00000001", "00000002"]);
  });

  test("a tap does not wait for the answer to one that the server has", () => {
    const site = siteWith({ answers: { CO: { body: block(""), delayMs: 5000 } } });
    expect(site.tap("classic1k:00000001").tap("classic1k:00000002").sent("CO")).toHaveLength(2);
  });

  test("a request that was answered ends with a FIN", () => {
    const site = siteWith({ answers: { CO: { body: block("GRNT=01"), then: "hang" } } });
    const fins = timesOf(site, (packet) => packet.flag === "fin");
    expect([site.tap().wait(7000).lengths("relay"), fins()]).toEqual([[1000], [0]]);
  });

  test("a chip that is stuck is reset before the tap that waits is sent", () => {
    const site = siteWith();
    site.hardware.ethernet.inject("stuck send");
    site.tap("classic1k:00000001").wait(4000).tap("classic1k:00000002").wait(6000);
    expect([site.sent("CO"), site.log]).toEqual([
      ["00000002"],
      expect.arrayContaining(["the W5500 works again"]),
    ]);
  });
});

test("behind a managed switch, a chip that resets itself is reset once, and works when the port opens", () => {
  const site = runningSite().play("lan negotiate 2.5s", "lan block 30s").tap();
  const { ethernet } = site.hardware;
  const { resets } = ethernet;
  expect(site.sent("CO")).toHaveLength(1);
  ethernet.inject("brown-out");
  expect([
    site.clear().wait(2400).hardware.ethernet.hasLink,
    site.wait(1600).hardware.ethernet.hasLink,
  ]).toEqual([false, true]);
  expect(site.tap("classic1k:00000001").wait(28_000).server.requests).toEqual([]);
  site.wait(2000).tap("classic1k:00000002");
  expect([site.sent("CO"), ethernet.resets]).toEqual([["00000002"], resets + 1]);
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
    const index = 3 + register - bytes[1];
    const readsPointer = bytes[0] === 0 && (bytes[2] & 0x1c) === 0x08 && index >= 3 && index < bytes.length;
    exchange(bytes);
    if (!readsPointer) return;
    bytes[index] ^= 1;
    ethernet.exchange = exchange;
  };
  site.tap().wait(15_000);
  expect(site.log.join()).toContain("pointer reads differently");
  expect(site.server.of("CO").length).toBeLessThanOrEqual(1);
  expect(site.clear().tap("classic1k:00C0FFEE").wait(2000).lengths("relay")).toEqual([1000]);
});

test("a chip that resets itself between two pieces of a reply does not pass off an older reply as the rest", () => {
  const site = runningSite({ answers: { CO: { body: block("GRNT=01").repeat(90) } } });
  site.tap().wait(2000).clear();
  site.server.answers.CO = { packets: [page(""), block("DENY")], gapMs: 50 };
  const { ethernet } = site.hardware;
  const isReceiveBuffer = (chipBlock) => chipBlock % 4 === 3;
  afterFrame(site, isReceiveBuffer, () => site.board.clock.after(200, () => ethernet.inject("brown-out")));
  site.tap().wait(3000);
  expect([site.sent("CO").length, site.seen("relay")]).toEqual([1, []]);
  expect(site.log).toContain("the W5500 works again");
});

test("an event that comes while another holds the interrupt pin low is served at once", () => {
  const site = runningSite();
  const { ethernet } = site.hardware;
  const ping = {
    kind: "icmp",
    from: "192.168.7.191",
    to: ethernet.address,
    data: icmpMessage(8, [0, 1, 0, 1]),
  };
  const isPendingSockets = (chipBlock, address) => chipBlock === 0 && address === 0x17;
  const moments = [];
  site.hardware.lan.sniffers.push(
    ({ kind }, way) => kind === "icmp" && way === "from reader" && moments.push(site.now),
  );
  afterFrame(site, isPendingSockets, () => (moments.push(site.now), ethernet.receive(ping)));
  site.tap();
  expect(moments[1] - moments[0]).toBeLessThan(10);
});
