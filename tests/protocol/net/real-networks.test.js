// Managed switches, home routers, and networks with more than one of something.
const { DhcpServer } = require("#sim/models/lan/dhcp-server");
const { between, NetworkSite } = require("#support/network");
const { OrbitServer } = require("#support/orbit-server");

const [LEASED, NEXT, RIVALS] = ["192.168.7.210", "192.168.7.211", "192.168.7.99"];
const MANAGED_SWITCH = ["lan negotiate 2.5s", "lan block 30s"];
const NAME = "door.example";

const poweredUp = (site, ...lines) => site.play(...lines, "jumper dhcp", "power on");
const firstRequestOf = (site, server = site.server) =>
  site.until(() => server.requests.length > 0, 90_000) && server.requests[0];

/** A reply in which each of these options has this value, or is left out for undefined. */
function edited(reply, changes) {
  const options = [];
  for (let at = 240; reply[at] !== 255; at += 2 + reply[at + 1]) {
    const code = reply[at];
    const value = code in changes ? changes[code] : reply.subarray(at + 2, at + 2 + reply[at + 1]);
    if (value) options.push(code, value.length, ...value);
  }
  return Buffer.from([...reply.subarray(0, 240), ...options, 255]);
}

describe("a port that passes nothing at first", () => {
  test.each([1, 2, 3, 4])("holds PU up for less than 8 s after it opens (seed %i)", (seed) => {
    const site = poweredUp(new NetworkSite({ seed }), ...MANAGED_SWITCH);
    expect(firstRequestOf(site)).toMatchObject({ cmd: "PU", t: between(32_500, 40_500) });
  });

  test.each([34, 100])("does no more if it loses everything for %i s", (seconds) => {
    const site = poweredUp(new NetworkSite(), "lan loss 100%").play(`wait ${seconds}s`, "lan loss 0%");
    expect(firstRequestOf(site).t - 1000 * seconds).toBeLessThan(8000);
  });

  test("does not leave a reader that was moved to it with the old network's address", () => {
    const site = new NetworkSite().play("dhcp lease 1d");
    site.lease();
    site.play(...MANAGED_SWITCH, "cable out", "wait 2s", `dhcp pool ${RIVALS}`, "cable in", "wait 32s");
    expect([site.address, site.wait(8500).address]).toEqual([LEASED, RIVALS]);
  });
});

describe("an offered address", () => {
  test("that is in use is declined and named, and the next is taken ten seconds later", () => {
    const site = poweredUp(new NetworkSite(), `lan host ${LEASED}`);
    const sources = new Set();
    site.lan.sniffers.push(({ from }, way) => way === "from reader" && sources.add(from));
    const decline = site.next("decline");
    const conflict = `${LEASED} is in use by 02:00:C0:A8:07:D2`;
    expect(decline).toMatchObject({ requestedAddress: LEASED, serverId: "192.168.7.1" });
    expect([site.log.join(), site.status("addresses")]).toEqual(
      Array(2).fill(expect.stringContaining(conflict)),
    );
    expect(site.next("discover").t - decline.t).toEqual(between(9950, 10_100));
    expect([firstRequestOf(site).query.id, [...sources]]).toEqual([NEXT, ["0.0.0.0", NEXT]]);
    expect([site.seen("udp"), site.seen("nohost")]).toEqual([[], []]);
  });

  test("is found to be in use although one ARP request is lost", () => {
    const site = poweredUp(new NetworkSite(), `lan host ${LEASED}`);
    let losses = 1;
    site.lan.loses = ({ kind }) => kind === "arp request" && losses-- > 0;
    expect(firstRequestOf(site).query.id).toBe(NEXT);
  });

  test("is found to be in use although the chip resets during the probe", () => {
    const site = poweredUp(new NetworkSite(), `lan host ${LEASED}`);
    site.lan.loses = ({ kind }) => kind === "arp request";
    site
      .until(() => site.kinds.includes("request"))
      .wait(400)
      .hardware.ethernet.inject("brown-out");
    site.lan.loses = () => false;
    expect(firstRequestOf(site).query.id).toBe(NEXT);
  });

  test("is taken if it is only the router's proxy ARP that answers", () => {
    const site = poweredUp(new NetworkSite());
    site.lan.answersEveryArp = true;
    expect([firstRequestOf(site).query.id, site.kinds]).toEqual([LEASED, ["discover", "request"]]);
  });
});

test("the router's table of leases gets a name and a client identifier, also with each renewal", () => {
  const site = new NetworkSite();
  site.lease();
  site.next("renew");
  const identity = { hostName: "perigee-000001", clientId: Buffer.from("01025047000001", "hex") };
  expect(site.dhcp).toMatchObject(Array(3).fill(identity));
});

describe("a lease is taken, used and renewed from a router that", () => {
  const inAcks =
    (changes) =>
    (reply, { type }) => [type === "REQUEST" ? edited(reply, changes) : reply];
  const BARE = { 1: undefined, 3: undefined, 51: undefined };

  test.each([
    ["answers from another port than 67", { fromPort: 1067 }],
    ["never names itself", { rewrite: (reply) => [edited(reply, { 54: undefined })] }],
    ["names itself 0.0.0.0", { rewrite: (reply) => [edited(reply, { 54: [0, 0, 0, 0] })] }],
    [
      "has another name in its ACKs",
      { rewrite: (reply, { ciaddr }) => [ciaddr ? edited(reply, { 54: [1, 1, 1, 1] }) : reply] },
    ],
    ["gives the netmask, router and lease time only in its offer", { rewrite: inAcks(BARE) }],
    ["lists 0.0.0.0 as the first router", { rewrite: inAcks({ 3: [0, 0, 0, 0, 192, 168, 7, 1] }) }],
    [
      "leaves the address out of a renewal",
      { rewrite: (reply, { ciaddr }) => [ciaddr ? reply.fill(0, 16, 20) : reply] },
    ],
  ])("%s", (_, habits) => {
    const site = new NetworkSite().play("dhcp option 72 10.0.0.5");
    const far = new OrbitServer(site.board, "10.0.0.5");
    Object.assign(site.lan.dhcp, habits);
    site.lease();
    site.wait(40_000).tap();
    expect([site.kinds, far.of("CO").length]).toEqual([["discover", "request", "renew"], 1]);
    expect(site.status("addresses")).toMatch(/for 4\d s more$/);
  });
});

test("an ACK for the offered address counts under another name than the offer's", () => {
  const site = new NetworkSite();
  site.lan.dhcp.rewrite = (reply, { type }) => [
    type === "REQUEST" ? edited(reply, { 54: [1, 1, 1, 1] }) : reply,
  ];
  site.lease();
  expect(site.address).toBe(LEASED);
});

test("a lease with no stated length is taken for an hour", () => {
  const site = new NetworkSite();
  site.lan.dhcp.rewrite = (reply) => [edited(reply, { 51: undefined })];
  site.lease();
  expect(site.status("addresses")).toMatch(/for 359\d s more$/);
});

describe("the next is tried", () => {
  test.each([
    ["refuses", (site) => site.play("dhcp nak"), 8000],
    [
      "never confirms",
      ({ lan }) => (lan.dhcp.rewrite = (reply, { type }) => (type === "DISCOVER" ? [reply] : [])),
      28_000,
    ],
    ["offers an address in use", (site) => site.play(`lan host ${LEASED}`), 13_000],
  ])("when the faster of two DHCP servers %s", (_, spoil, withinMs) => {
    const site = new NetworkSite();
    new DhcpServer(site.lan.host("192.168.7.2")).poolStart = RIVALS;
    spoil(site);
    expect(firstRequestOf(poweredUp(site))).toMatchObject({ query: { id: RIVALS }, t: between(0, withinMs) });
  });

  test.each([
    ["is not there", () => {}],
    ["is silent", (host) => host().udpServices.set(53, () => {})],
    [
      "refuses",
      (host) =>
        host().udpServices.set(53, ({ from, fromPort, data }) =>
          host().sendUdp({
            to: from,
            fromPort: 53,
            toPort: fromPort,
            data: Buffer.from(data).fill(0x85, 2, 4),
          }),
        ),
    ],
  ])("when the first name server %s, and the one that answered is asked from then on", (_, spoil) => {
    const site = new NetworkSite().play(`dns ${NAME} 192.168.7.50 30s`, "dhcp lease infinite");
    const named = new OrbitServer(site.board, "192.168.7.50");
    site.lan.dhcp.setOption(6, [192, 168, 7, 53, 8, 8, 8, 8]);
    spoil(() => site.lan.host("192.168.7.53"));
    site.lease();
    site.play(`console WN=${NAME}`, "console DNS=1", "wait 1500ms").tap();
    expect(named.of("CO")).toHaveLength(1);
    expect(site.clear().wait(31_000).queries).toMatchObject([{ to: "8.8.8.8" }]);
  });

  test.each([
    ["a name's addresses", [`dns ${NAME} 192.168.7.50,192.168.7.51`, `console WN=${NAME}`, "console DNS=1"]],
    ["option 72's addresses", ["dhcp option 72 192.168.7.50,192.168.7.51", "console DHCP=1"]],
  ])("when the first of %s cannot be reached, but not when it answers with an error", (_, lines) => {
    const site = new NetworkSite().boot();
    const [first, second] = ["192.168.7.50", "192.168.7.51"].map(
      (address) => new OrbitServer(site.board, address),
    );
    first.answers.CO = { status: 500 };
    site
      .play(...lines, "wait 3s")
      .tap("classic1k:00000001")
      .tap("classic1k:00000002");
    first.mode = "refuse";
    site.wait(1000).tap("classic1k:00000003").wait(40_000).tap("classic1k:00000004");
    expect([first.of("CO").length, second.of("CO").length]).toEqual([2, 2]);
  });

  test("but not because the name server shuffles its answer", () => {
    const site = new NetworkSite().boot();
    const first = new OrbitServer(site.board, "192.168.7.50");
    site.play(`dns ${NAME} 192.168.7.50,192.168.7.51 30s`, `console WN=${NAME}`, "console DNS=1", "wait 1s");
    site.play(`dns ${NAME} 192.168.7.51,192.168.7.50 30s`, "wait 31s").tap();
    expect([site.queries.length, first.of("CO").length, site.seen("nohost")]).toEqual([2, 1, []]);
  });

  test("when two DHCP servers have both refused, and only the slower has mended", () => {
    const site = new NetworkSite().play("dhcp nak");
    const slower = Object.assign(new DhcpServer(site.lan.host("192.168.7.2")), {
      poolStart: RIVALS,
      mode: "nak",
    });
    poweredUp(site).until(() => site.kinds.filter((kind) => kind === "discover").length === 3);
    slower.mode = "on";
    expect(firstRequestOf(site).query.id).toBe(RIVALS);
  });

  test("without haste when every server refuses", () => {
    const site = poweredUp(new NetworkSite(), "dhcp option 72 192.168.7.50,192.168.7.51");
    for (const address of ["192.168.7.50", "192.168.7.51"])
      new OrbitServer(site.board, address).mode = "refuse";
    expect(site.wait(20_000).log.filter((line) => line.startsWith("PU to")).length).toEqual(between(4, 7));
  });

  test("when the first router is dead", () => {
    const site = poweredUp(
      new NetworkSite(),
      "dhcp option 3 192.168.7.254,192.168.7.1",
      "dhcp option 72 10.0.0.5",
    );
    site.lan.loses = ({ to }) => to === "192.168.7.254";
    expect(firstRequestOf(site, new OrbitServer(site.board, "10.0.0.5")).t).toBeLessThan(10_000);
  });

  test("but a router is kept when the server behind it refuses", () => {
    const site = poweredUp(new NetworkSite(), "dhcp option 3 192.168.7.1,192.168.7.254", "server refuse");
    expect(site.wait(10_000).log.join()).not.toContain("192.168.7.254");
  });
});
