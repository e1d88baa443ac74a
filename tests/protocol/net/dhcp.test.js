const { DhcpServer } = require("#sim/models/lan/dhcp-server");
const { writeServerMessage } = require("#sim/models/lan/dhcp-wire");
const { seededRandom } = require("#sim/random");
const { between, gapsOf, mutated, NetworkSite } = require("#support/network");
const { OrbitServer, block } = require("#support/orbit-server");

const LEASED = "192.168.7.210";
const STANDING_SOCKETS = 2;
const seconds = (count) => [0, 0, count >> 8, count & 0xff];
const changed = (reply, offset, ...bytes) =>
  Buffer.from(reply).fill(Buffer.from(bytes), offset, offset + bytes.length);
/** A reply with these bytes in place of its options. */
const withOptions = (reply, ...options) =>
  Buffer.concat([reply.subarray(0, 243), Buffer.from(options.flat())]);
const SERVER_ID = [54, 4, 192, 168, 7, 1];
const LEASE_TIME = [51, 4, ...seconds(60)];

describe("getting a lease", () => {
  test("the reader discovers, requests, and only then sends PU from its new address", () => {
    const site = new NetworkSite();
    site.lease();
    expect(site.wait(1000).dhcp).toMatchObject([
      { kind: "discover", t: between(0, 1300), from: "0.0.0.0", wantsBroadcast: true },
      { kind: "request", xid: site.dhcp[0].xid, requestedAddress: LEASED, serverId: "192.168.7.1" },
    ]);
    expect(site.dhcp[0].wantedOptions).toEqual(expect.arrayContaining([1, 3, 6, 66, 72]));
    expect(site.server.requests).toMatchObject([{ cmd: "PU", query: { id: LEASED } }]);
    expect([site.log.filter((line) => line.includes("failed")), site.seen("udp")]).toEqual([[], []]);
    expect(site.hardware.ethernet.socketsInUse).toBe(STANDING_SOCKETS);
  });

  test("with no server it backs off to 64 s after two minutes, takes no address, and gets one when the server comes", () => {
    const site = new NetworkSite();
    site.lan.dhcp.mode = "off";
    site.hardware.jumper = "dhcp";
    site.boot().wait(330_000);
    const gaps = [...Array(30).fill(4), 8, 16, 32, 64, 64];
    expect(gapsOf(site.dhcp)).toEqual(gaps.map((gap) => between(gap - 1.02, gap + 1.02)));
    expect([site.address, site.server.requests]).toEqual(["0.0.0.0", []]);
    expect(site.log).toContain("no DHCP server answers; still trying");
    site.lan.dhcp.mode = "on";
    site.next("request", 66_000);
    expect(site.wait(1000).server.of("PU")).toHaveLength(1);
  });

  test("readers that power up together do not ask together", () => {
    const transcripts = Array.from({ length: 12 }, (_, seed) => {
      const site = new NetworkSite({ seed });
      site.lan.dhcp.mode = "off";
      site.hardware.jumper = "dhcp";
      return site.boot().wait(5500).dhcp;
    });
    const spread = (values) => Math.max(...values) - Math.min(...values);
    expect(spread(transcripts.map(([first]) => first.t))).toBeGreaterThan(500);
    expect(spread(transcripts.map((messages) => gapsOf(messages)[0]))).toBeGreaterThan(1);
    expect(new Set(transcripts.map(([first]) => first.xid)).size).toBe(12);
  });

  test("an offer that is never confirmed is requested four times, and then dropped", () => {
    const site = new NetworkSite();
    site.lan.dhcp.rewrite = (reply, { type }) => (type === "DISCOVER" ? [reply] : []);
    site.lease();
    site.next("discover");
    expect(site.kinds.slice(0, 6)).toEqual([
      "discover",
      "request",
      "request",
      "request",
      "request",
      "discover",
    ]);
    expect(site.address).toBe("0.0.0.0");
  });

  test("a server that offers and then refuses is asked ever more slowly", () => {
    const site = new NetworkSite();
    site.lan.dhcp.mode = "nak";
    site.lease();
    const discovers = site.wait(50_000).dhcp.filter(({ kind }) => kind === "discover");
    // After its first refusal, its offers also wait for better ones.
    expect(gapsOf(discovers)).toEqual([between(3, 5.1), between(10, 14.1), between(18, 22.1)]);
  });

  test("of two servers the first is taken, and the other's refusal means nothing", () => {
    const site = new NetworkSite();
    const other = new DhcpServer(site.lan.host("192.168.7.2"));
    other.poolStart = "192.168.7.99";
    site.lan.dhcp.rewrite = (reply, request) => {
      const refusal = { type: "NAK", yiaddr: "0.0.0.0", options: [[54, [192, 168, 7, 2]]] };
      return [writeServerMessage(request, refusal), reply];
    };
    site.lease();
    expect([site.kinds, site.address]).toEqual([["discover", "request"], LEASED]);
  });

  test("a server that takes three seconds over its offer is heard, without the interrupt pin too", () => {
    const site = new NetworkSite({ parts: { ethernetInterrupt: false } });
    site.lan.faults.delayUs = 1_400_000;
    site.lease();
    expect([site.wait(3000).address, site.kinds]).toEqual([LEASED, ["discover", "request"]]);
  });

  test.each(["brown-out", "MISO high", "stuck send"])("%s is noticed while there is no lease", (fault) => {
    const site = new NetworkSite();
    site.lan.dhcp.mode = "off";
    site.hardware.jumper = "dhcp";
    site.boot().wait(1000).hardware.ethernet.inject(fault);
    site.lan.dhcp.mode = "on";
    expect(site.wait(15_000).log).toContain("the W5500 works again");
    expect(site.server.of("PU")[0].query.id).toBe(LEASED);
  });

  test("DHCP=1 and DHCP=0 take effect without a restart", () => {
    const site = new NetworkSite().boot();
    expect(site.wait(5000).dhcp).toEqual([]);
    site.command("DHCP=1").wait(2000).tap("classic1k:00000001");
    site.command("DHCP=1").command("DHCP=0").tap("classic1k:00000002").wait(120_000);
    expect(site.server.of("CO").map(({ query }) => query.id)).toEqual([LEASED, "192.168.7.200"]);
    expect([site.kinds, site.seen("boot").length]).toEqual([["discover", "request"], 1]);
  });
});

describe("keeping it", () => {
  test("the guide's lease is renewed by unicast at half time, and nothing is sent between", () => {
    const site = new NetworkSite();
    site.lease();
    site.wait(130_000);
    const renewal = { kind: "renew", from: LEASED, to: "192.168.7.1", ciaddr: LEASED };
    expect(site.dhcp.slice(2)).toMatchObject(Array(4).fill(renewal));
    expect(gapsOf(site.dhcp.slice(1))).toEqual(Array(4).fill(between(28.4, 30.1)));
  });

  test("an unanswered renewal is retried, then rebound, and the address goes when the lease ends", () => {
    const site = new NetworkSite();
    const start = site.lease();
    site.clear().lan.dhcp.mode = "off";
    expect(site.waitTill(start + 59_950).address).toBe(LEASED);
    expect(site.kinds.join(" ")).toMatch(/^(renew ){3,4}rebind( rebind)+$/);
    expect(site.dhcp.find(({ kind }) => kind === "rebind").t - start).toEqual(between(49_800, 52_600));
    expect(site.waitTill(start + 60_050).address).toBe("0.0.0.0");
    expect(site.next("discover", 1100).from).toBe("0.0.0.0");
  });

  test("when its server has gone, another may extend the lease, and gets the next renewal", () => {
    const site = new NetworkSite();
    site.lease();
    site.lan.loses = (packet) => packet.from === "192.168.7.1";
    new DhcpServer(site.lan.host("192.168.7.2"));
    site.next("rebind");
    expect([site.next("renew").to, site.kinds.lastIndexOf("discover")]).toEqual(["192.168.7.2", 0]);
  });

  test("a refused renewal ends the lease at once, and the next tap comes from the new address", () => {
    const site = new NetworkSite();
    site.lease();
    site.lan.dhcp.poolStart = "192.168.7.233";
    site.clear().next("renew");
    site.tap().wait(2000);
    expect([site.kinds, site.server.of("CO")[0].query.id]).toEqual([
      ["renew", "discover", "request"],
      "192.168.7.233",
    ]);
  });

  test("renewals lose no tap, and disturb no connection", () => {
    const site = new NetworkSite({ answers: { CO: { body: block("GRNT=01"), delayMs: 1200 } } });
    site.lan.dhcp.leaseSeconds = 10;
    site.lease();
    site.wait(500).clear();
    const uids = Array.from({ length: 30 }, (_, index) => String(10_000_000 + index));
    for (const uid of uids) site.tap(`classic1k:${uid}`).wait(900);
    expect(
      site
        .wait(2000)
        .server.of("CO")
        .map(({ query }) => query.uid),
    ).toEqual(uids);
    expect([site.seen("reply").length, site.log]).toEqual([30, []]);
    expect(site.kinds).toEqual(Array(8).fill("renew"));
  });

  test("an infinite lease is followed by silence", () => {
    const site = new NetworkSite();
    site.lan.dhcp.leaseSeconds = Infinity;
    site.lan.dhcp.setOption(58, seconds(30));
    site.lease();
    expect([site.wait(1_800_000).address, site.kinds]).toEqual([LEASED, ["discover", "request"]]);
  });

  test.each([
    ["the longest finite lease", 2 ** 32 - 2, {}, undefined],
    ["a lease whose milliseconds wrap 32 bits", 4_294_968, {}, undefined],
    ["a lease of no time", 0, {}, between(4.7, 5.1)],
    ["the server's own T1", 60, { 58: 20 }, between(18.9, 20.1)],
    ["a T1 of zero", 60, { 58: 0 }, between(28.4, 30.1)],
    ["times beyond the lease", 60, { 58: 70, 59: 80 }, between(28.4, 30.1)],
  ])("the first renewal with %s", (_, leaseSeconds, times, gap) => {
    const site = new NetworkSite();
    site.lan.dhcp.leaseSeconds = leaseSeconds;
    for (const [code, count] of Object.entries(times)) site.lan.dhcp.setOption(Number(code), seconds(count));
    site.lease();
    expect(gapsOf(site.wait(35_000).dhcp)[1]).toEqual(gap);
  });
});

describe("the link", () => {
  const replug = (site, outMs) => {
    site.clear().hardware.ethernet.plugCable(false);
    site.wait(outMs).hardware.ethernet.plugCable(true);
    return site;
  };

  test("when it returns the lease is confirmed", () => {
    const site = new NetworkSite();
    site.lease();
    replug(site, 3000).wait(2200).tap();
    expect(site.dhcp).toMatchObject([{ kind: "confirm", requestedAddress: LEASED }]);
    expect(site.server.of("CO")[0].query.id).toBe(LEASED);
  });

  test("on another network the lease is refused, and a new one taken", () => {
    const site = new NetworkSite();
    site.lease();
    site.lan.dhcp.poolStart = "192.168.7.250";
    expect(replug(site, 3000).wait(3800).kinds).toEqual(["confirm", "discover", "request"]);
    expect(site.address).toBe("192.168.7.250");
  });

  test("a lease that nobody confirms runs on", () => {
    const site = new NetworkSite();
    const start = site.lease();
    site.lan.dhcp.mode = "off";
    replug(site, 3000)
      .waitTill(start + 31_000)
      .tap()
      .wait(1000);
    expect([site.wait(4000).kinds.join(" "), site.lengths("relay")]).toEqual([
      expect.stringMatching(/^(confirm ){5,9}renew$/),
      [1000],
    ]);
  });

  test("after an outage longer than the lease, the reader asks at once", () => {
    const site = new NetworkSite();
    site.lease();
    expect([replug(site, 200_000).address, site.wait(2900).address]).toEqual(["0.0.0.0", LEASED]);
  });
});

describe("options", () => {
  const routeOf = (site) => {
    const asked = [];
    site.lan.sniffers.push((packet) => packet.kind === "arp request" && asked.push(packet.to));
    site.tap();
    return asked;
  };

  test("72 overrides WS for as long as the lease has it, and of several addresses the first counts", () => {
    const site = new NetworkSite();
    const far = new OrbitServer(site.board, "10.0.0.5");
    site.lan.dhcp.setOption(72, "10.0.0.5,10.0.0.6");
    site.lan.dhcp.setOption(3, "192.168.7.254,192.168.7.253");
    site.lease();
    expect([routeOf(site.wait(500)), far.of("CO").length]).toEqual([["192.168.7.254"], 1]);
    site.lan.dhcp.setOption(72, undefined);
    site.next("renew");
    expect(site.tap().server.of("CO")).toHaveLength(1);
  });

  test.each([
    ["a netmask that keeps the server on this network", "255.255.0.0", "192.168.9.9"],
    ["a netmask with holes, for which NM stands in", "255.255.0.255", "192.168.7.1"],
  ])("%s", (_, netmask, hop) => {
    const site = new NetworkSite();
    new OrbitServer(site.board, "192.168.9.9");
    site.lan.dhcp.setOption(72, "192.168.9.9");
    site.lan.dhcp.setOption(1, netmask);
    site.lease();
    expect(routeOf(site.wait(500))).toEqual([hop]);
  });

  test("are read from the file and sname fields only when option 52 says so", () => {
    const serversWith = (overload) => {
      const site = new NetworkSite();
      const moved = new OrbitServer(site.board, "192.168.7.50");
      site.lan.dhcp.rewrite = (reply) => {
        const message = withOptions(reply, 0, 0, SERVER_ID, [52, 1, overload], 255);
        return [changed(changed(message, 108, ...LEASE_TIME, 255), 44, 72, 4, 192, 168, 7, 50, 255)];
      };
      site.lease();
      return [
        site.wait(500).server.requests.length,
        moved.requests.length,
        /for \d\d s/.test(site.status("addresses")),
      ];
    };
    expect([3, 1, 2].map(serversWith)).toEqual([
      [0, 1, true],
      [1, 0, true],
      [0, 1, false],
    ]);
  });
});

describe("strange packets", () => {
  test.each([
    ["another transaction", (reply) => changed(reply, 4, reply[4] ^ 1)],
    ["another client", (reply) => changed(reply, 33, reply[33] ^ 1)],
    ["a request", (reply) => changed(reply, 0, 1)],
    ["no cookie", (reply) => changed(reply, 236, 0)],
    ["a broadcast address", (reply) => changed(reply, 16, 255, 255, 255, 255)],
    ["an option that overruns", (reply) => withOptions(reply, SERVER_ID, LEASE_TIME, [72, 200, 1])],
    ["an option with no length", (reply) => withOptions(reply, SERVER_ID, LEASE_TIME, 72)],
    ["half a header", (reply) => reply.subarray(0, 100)],
    ["nothing", () => Buffer.alloc(0)],
  ])("an ACK with %s is ignored, and the next one taken", (_, spoil) => {
    const site = new NetworkSite();
    site.lan.dhcp.rewrite = (reply, { type }) => [type === "REQUEST" ? spoil(reply) : reply];
    site.lease();
    expect(site.address).toBe("0.0.0.0");
    site.lan.dhcp.rewrite = (reply) => [spoil(reply), reply];
    site.next("request", 5100);
    expect(site.address).toBe(LEASED);
  });

  test.each([
    ["pads", [0]],
    ["empty options", [43, 0]],
  ])("a datagram full of %s takes under 30 ms", (_, filler) => {
    const site = new NetworkSite();
    site.lease();
    let reply;
    site.lan.dhcp.rewrite = (bytes) => ((reply = bytes), []);
    site.next("renew");
    const data = Buffer.alloc(1472, Buffer.from(filler));
    reply.copy(data, 0, 0, 240);
    const send = () => site.lan.dhcp.host.sendUdp({ to: LEASED, fromPort: 67, toPort: 68, data });
    expect(site.costOfMs(send, 50)).toEqual(between(5, 30));
  });

  test("a flood of them does not make the relay late", () => {
    const site = new NetworkSite();
    site.lan.dhcp.leaseSeconds = 10;
    site.lease();
    let data;
    site.lan.dhcp.rewrite = (reply) => ((data = withOptions(reply, Array(600).fill([43, 0]).flat())), []);
    site.next("renew");
    site.command("GRNT=01");
    for (let ms = 0; ms < 1200; ms += 10)
      site.wait(10).lan.dhcp.host.sendUdp({ to: LEASED, fromPort: 67, toPort: 68, data });
    expect(site.pulses("relay")).toMatchObject([{ ms: between(999, 1002) }]);
  });

  test("hundreds of damaged replies do no harm that the next lease does not undo", () => {
    const site = new NetworkSite();
    const random = seededRandom("dhcp");
    let count = 0;
    site.lan.dhcp.rewrite = (reply) =>
      Array.from({ length: 5 }, () => mutated(reply.subarray(0, 290), random, count++ % 5 ? 240 : 0));
    site.hardware.jumper = "dhcp";
    site.boot();
    const reconnect = () => {
      site.hardware.ethernet.plugCable(false);
      site.wait(1100).hardware.ethernet.plugCable(true);
      site.wait(2100);
    };
    for (let round = 0; round < 80; round++) reconnect();
    site.lan.dhcp.rewrite = (reply) => [reply];
    reconnect();
    site.wait(40_000).clear().tap();
    expect(count).toBeGreaterThan(300);
    expect(site.server.of("CO")).toMatchObject([{ query: { id: LEASED } }]);
  });
});
