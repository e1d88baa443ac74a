const { seededRandom } = require("#sim/random");
const { between, gapsOf, mutated, NetworkSite } = require("#support/network");
const { OrbitServer } = require("#support/orbit-server");

const NAME = "door.example.com";
const [FIRST, SECOND] = ["192.168.7.50", "192.168.7.51"];
const QUESTION_END = 12 + NAME.length + 2 + 4;

/** A reader that has just been switched on with DNS=1, before servers at WS and two other addresses. */
function resolvingSite(prepare = () => {}, commands = `WN=${NAME}`) {
  const site = new NetworkSite().boot();
  site.servers = { WS: site.server };
  for (const address of [FIRST, SECOND]) {
    site.servers[address] = new OrbitServer(site.board, address);
    site.servers[address].answers = site.server.answers;
  }
  site.command(`DNS=1\n${commands}`).wait(500).board.powerOff();
  site.lan.dns.setRecord(NAME, FIRST, 100);
  prepare(site.lan.dns, site);
  site.clear().board.powerOn();
  return site;
}

/** Which server gets a tap. */
function serverOfTap(site) {
  for (const server of Object.values(site.servers)) server.requests.length = 0;
  site.tap().wait(2000);
  return Object.keys(site.servers).find((name) => site.servers[name].of("CO").length > 0);
}

const changed = (bytes, offset, ...values) =>
  Buffer.from(bytes).fill(Buffer.from(values), offset, offset + values.length);
const wire = (name) => [...name.split(".").flatMap((label) => [label.length, ...Buffer.from(label)]), 0];
const record = (owner, type, data) => [...owner, 0, type, 0, 1, 0, 0, 0, 100, 0, data.length, ...data];
const withRecords = (answer, ...records) =>
  changed([...answer.subarray(0, QUESTION_END), ...records.flat()], 7, records.length);
const QUESTION = [0xc0, 12];

describe("looking up", () => {
  test("PU waits for the answer from 8.8.8.8, and goes where it says", () => {
    const site = resolvingSite().wait(1000);
    expect(site.queries).toMatchObject([{ name: NAME, to: "8.8.8.8" }]);
    expect([site.server.requests, site.seen("udp")]).toEqual([[], []]);
    expect(site.servers[FIRST].of("PU")[0].text).toContain(`Host: ${NAME}\r\n`);
    expect(site.hardware.ethernet.socketsInUse).toBe(2);
  });

  test("DHCP's option 6 comes before NS, and the answer before option 72", () => {
    const site = resolvingSite((dns, { hardware, lan }) => {
      hardware.jumper = "dhcp";
      dns.serveAt(lan.host("192.168.7.53"));
    }, `WN=${NAME}\nNS=192.168.7.53`);
    expect(serverOfTap(site.wait(2000))).toBe(FIRST);
    site.lan.dhcp.setOption(6, undefined);
    site.next("renew");
    expect(site.queries.map(({ to }) => to)).toEqual(["213.120.62.103", "192.168.7.53"]);
  });

  test.each([
    ["capitals, a last dot and a port", "Door.Example.COM.:80", 1, FIRST],
    ["an address", SECOND, 0, SECOND],
    ["an empty label", "door..com", 0, "WS"],
    ["a label of 64 characters", `${"x".repeat(64)}.com`, 0, "WS"],
    ["a name that does not exist", "nowhere.example.com", 1, "WS"],
    ["nothing", "", 0, "WS"],
  ])("WN with %s", (_, name, queries, server) => {
    const site = resolvingSite(undefined, `WN=${name}`).wait(1000);
    expect([serverOfTap(site), site.queries.length]).toEqual([server, queries]);
  });

  test.each([
    [true, [NAME]],
    [false, [NAME, "lb.example.com", "web.example.net"]],
  ])("aliases are followed, and the shortest TTL counts (by the server: %s)", (followsAliases, names) => {
    const site = resolvingSite((dns) => {
      dns.followsAliases = followsAliases;
      dns.setRecord(NAME, "lb.example.com", 3600);
      dns.setRecord("lb.example.com", "web.example.net", 50);
      dns.setRecord("web.example.net", SECOND, 3600);
    }).wait(1000);
    expect(serverOfTap(site)).toBe(SECOND);
    expect(site.wait(40_000).queries.map(({ name }) => name)).toEqual(names);
    expect(site.wait(8000).queries).toHaveLength(2 * names.length);
  });

  test("a silent name server holds PU up for four seconds, and is asked again ever more slowly", () => {
    const site = resolvingSite((dns) => (dns.isOn = false));
    const [first] = site.wait(60_000).queries;
    expect(site.server.of("PU")[0].t - first.t).toEqual(between(3970, 4200));
    // The first query waits for the chip to start, and the timer of its retry does not.
    const retries = Array(3).fill(between(0.97, 1.03));
    expect(gapsOf(site.queries)).toEqual([
      ...retries,
      between(10, 11.1),
      ...retries,
      between(19, 21.1),
      ...retries,
    ]);
    site.lan.dns.isOn = true;
    expect(serverOfTap(site.wait(30_000))).toBe(FIRST);
  });

  test("a link that comes late still has the name looked up first", () => {
    const site = resolvingSite((_, { hardware }) => hardware.ethernet.plugCable(false));
    site.wait(20_000).hardware.ethernet.plugCable(true);
    expect(serverOfTap(site.wait(1100))).toBe(FIRST);
  });

  test("DNS=0 goes back to WS, and asks no more", () => {
    const site = resolvingSite().wait(1000);
    site.console("DNS=0");
    expect([serverOfTap(site), site.wait(200_000).queries.length]).toEqual(["WS", 1]);
  });
});

describe("keeping the answer fresh", () => {
  test.each([
    [100, between(90, 100.1)],
    [0, between(27, 30.1)],
    [2 ** 31, between(27, 30.1)],
  ])("after a TTL of %d, with a new id and port each time", (ttl, gap) => {
    const site = resolvingSite((dns) => dns.setRecord(NAME, FIRST, ttl)).wait(1000);
    site.lan.dns.setRecord(NAME, SECOND, ttl);
    site.until(() => site.queries.length === 3, 210_000);
    expect([gapsOf(site.queries), serverOfTap(site)]).toEqual([[gap, gap], SECOND]);
    for (const key of ["id", "port"]) expect(new Set(site.queries.map((query) => query[key])).size).toBe(3);
  });

  test("failed requests bring a new look-up, but only every ten seconds", () => {
    const site = resolvingSite().wait(1000);
    site.servers[FIRST].mode = "refuse";
    for (let second = 0; second < 25; second++) site.wait(1000).board.ping("icmp");
    expect(gapsOf(site.queries)).toEqual([between(9.9, 11.1), between(9.9, 11.1)]);
    site.lan.dns.setRecord(NAME, SECOND, 100);
    expect(serverOfTap(site.wait(7000))).toBe(SECOND);
  });

  test("a refresh that goes unanswered holds up no tap, and the last answer stays", () => {
    const site = resolvingSite().wait(1000);
    site.lan.dns.isOn = false;
    const start = site.until(() => site.queries.length === 2, 110_000).now;
    expect(serverOfTap(site)).toBe(FIRST);
    expect(site.pulses("relay")[0].at - start).toBeLessThan(45);
    expect(serverOfTap(site.wait(60_000))).toBe(FIRST);
  });
});

describe("strange answers", () => {
  const lie = (answer) => changed(answer, answer.length - 1, 51);

  test.each([
    ["another id", (answer) => changed(lie(answer), 1, answer[1] ^ 1)],
    ["another name", (answer) => changed(lie(answer), 13, 0x78)],
    ["another type", (answer) => changed(lie(answer), QUESTION_END - 3, 28)],
    ["no response bit", (answer) => changed(lie(answer), 2, 1)],
    ["a question that points at itself", (answer) => changed(lie(answer), 12, ...QUESTION)],
    ["half a header", (answer) => answer.subarray(0, 7)],
  ])("one with %s is ignored, and the true one taken", (_, spoil) => {
    const site = resolvingSite((dns) => (dns.rewrite = (answer) => [spoil(answer), answer]));
    expect([serverOfTap(site.wait(1000)), site.queries.length]).toEqual([FIRST, 1]);
  });

  test.each([
    ["another host", "192.168.7.66", 53],
    ["another port", "8.8.8.8", 54],
  ])("one from %s is ignored", (_, from, fromPort) => {
    const site = resolvingSite((dns, { lan, queries }) => {
      dns.rewrite = (answer) => {
        lan.host(from).sendUdp({ to: "192.168.7.200", fromPort, toPort: queries[0].port, data: lie(answer) });
        return [answer];
      };
    });
    expect(serverOfTap(site.wait(1000))).toBe(FIRST);
  });

  const second = [192, 168, 7, 51];
  test.each([
    [
      "in reverse order and in capitals",
      SECOND,
      [record(wire("A.B"), 1, second), record(QUESTION, 5, wire("a.b"))],
    ],
    [
      "of a type that is not known first",
      SECOND,
      [record(QUESTION, 46, [1, 2, 3]), record(QUESTION, 1, second)],
    ],
    ["for another name", "WS", [record(wire("a.b"), 1, second)]],
    ["with the address 0.0.0.0", "WS", [record(QUESTION, 1, [0, 0, 0, 0])]],
    ["with an address of five bytes", "WS", [record(QUESTION, 1, [...second, 0])]],
    ["cut short", "WS", [record(QUESTION, 1, second).slice(0, -1)]],
    ["with an alias of itself", "WS", [record(QUESTION, 5, QUESTION)]],
    ["with a pointer past the end", "WS", [record([0xff, 0xff], 1, second)]],
    ["with a loop of pointers", "WS", [record([1, 0x61, 0xc0, QUESTION_END], 1, second)]],
  ])("records %s", (_, server, records) => {
    const site = resolvingSite((dns) => (dns.rewrite = (answer) => [withRecords(answer, ...records)]));
    expect(serverOfTap(site.wait(1000))).toBe(server);
  });

  const chain = (index) => record(wire(`n${index}`), 5, wire(`n${index + 1}`));
  test.each([
    ["a pointer to itself", [record([0xc0, QUESTION_END], 1, second)]],
    ["a loop through a label", [record([1, 0x61, 0xc0, QUESTION_END], 1, second)]],
    ["many records", Array(80).fill(record(QUESTION, 5, QUESTION))],
    ["long names", Array(4).fill(record(wire(Array(120).fill("a").join(".")), 1, second))],
    [
      "a chain of aliases",
      [...Array.from({ length: 15 }, (_, n) => chain(14 - n)), record(QUESTION, 5, wire("n0"))],
    ],
  ])("%s takes under 30 ms", (_, records) => {
    let data;
    const site = resolvingSite(
      (dns) => (dns.rewrite = (answer) => ((data = withRecords(answer, ...records)), [])),
    );
    // The reader has nothing else to do when a refresh is answered.
    site.until(() => site.queries.length === 5).wait(100);
    const toPort = site.queries[4].port;
    const send = () => site.lan.host("8.8.8.8").sendUdp({ to: site.address, fromPort: 53, toPort, data });
    expect(site.costOfMs(send, 50)).toEqual(between(3, 30));
  });

  test("hundreds of damaged answers do no harm that the next true one does not undo", () => {
    const random = seededRandom("dns");
    let count = 0;
    const site = resolvingSite((dns) => {
      dns.setRecord(NAME, "lb.example.com");
      dns.setRecord("lb.example.com", FIRST);
      dns.rewrite = (answer) =>
        [0, 0, Math.min(QUESTION_END, answer.length - 1)].map(
          (from) => (count++, mutated(answer, random, from)),
        );
    }).wait(1000);
    // Each change of name server brings a look-up.
    site.lan.dns.serveAt(site.lan.host("8.8.4.4"));
    for (let round = 0; round < 200; round++) site.console(`NS=${round % 2 ? "8.8.8.8" : "8.8.4.4"}`);
    site.lan.dns.rewrite = (answer) => [answer];
    site.console("NS=8.8.4.4");
    expect(count).toBeGreaterThan(500);
    expect(serverOfTap(site.wait(40_000))).toBe(FIRST);
  });
});
