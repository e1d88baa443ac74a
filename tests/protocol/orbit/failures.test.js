const { block, OrbitServer } = require("#support/orbit-server");
const { Site, runningSite, UID } = require("#support/site");

const TAP_FAILED_BEEPS = Array(6).fill(60);
const SERVER_LOST_BEEPS = Array(3).fill(250);
const commandsSent = (site) => site.server.requests.map(({ cmd }) => cmd);

function countSyns(site) {
  const ports = new Set();
  site.hardware.lan.sniffers.push(
    (packet, way) => way === "from reader" && packet.flag === "syn" && ports.add(packet.fromPort),
  );
  return () => ports.size;
}

describe("a tap", () => {
  test("is tried HRTR times while the connection is refused, and then signalled as failed", () => {
    const site = runningSite().command("HRTR=4\nHB=0").clear();
    const syns = countSyns(site);
    site.server.mode = "refuse";
    site.tap().wait(10_000);
    expect(syns()).toBe(4);
    expect(site.lengths("beeper").slice(-5)).toEqual(TAP_FAILED_BEEPS.slice(1));
    expect(site.log).toContain(`gave up on CO for card ${UID}`);
  });

  test.each([
    ["refuses", (site, isDown) => (site.server.mode = isDown ? "refuse" : "accept"), 0],
    ["ignores connections", (site, isDown) => (site.server.mode = isDown ? "ignore" : "accept"), 6000],
    ["is cut off", (site, isDown) => site.hardware.ethernet.plugCable(!isDown), 7000],
  ])("arrives once if the server %s for a moment", (_, setDown, forMs) => {
    const site = runningSite();
    setDown(site, true);
    site.tap(undefined, 50).wait(forMs);
    setDown(site, false);
    site.wait(15_000);
    expect(commandsSent(site)).toEqual(["CO"]);
    expect(site.lengths("relay")).toEqual([1000]);
  });

  test.each([
    ["a 500", { status: 500 }],
    ["silence", { packets: [], then: "hang" }],
    ["a reset", { packets: [], then: "reset" }],
    ["a close", { packets: [] }],
    ["a damaged status line", { raw: "HTTP/1\t0 200 OK\r\n\r\n<ORBIT>GRNT=01</ORBIT>" }],
    ["rubbish", { raw: "SSH-2.0\r\n" }],
    [
      "a body shorter than its Content-Length",
      { raw: "HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n<ORBIT>" },
    ],
  ])("that is answered by %s is never sent again", (_, answer) => {
    const site = runningSite({ answers: { CO: answer } })
      .tap()
      .wait(25_000);
    expect(commandsSent(site)).toEqual(["CO"]);
    expect(site.lengths("beeper")).toEqual(TAP_FAILED_BEEPS);
  });

  test("has its failure shown in full, although the server is lost meanwhile", () => {
    const site = runningSite({ answers: { PU: "HRTR=2", other: { status: 500 }, CO: { status: 500 } } });
    site.tap(undefined, 50).play("ping icmp", "wait 2s");
    expect([site.lengths("red"), site.pulses("beeper").length]).toEqual([[720], 6]);
    expect(site.log.at(-1)).toBe("the server is lost");
  });

  test("has its failure shown in full, although the missing SD card is signalled after a start", () => {
    const site = runningSite({ answers: { PU: "OFLE=1", CO: { status: 500 } } }).wait(500);
    site.hardware.sdCard.pull();
    expect(site.boot().clear().tap().wait(2000).lengths("red")).toEqual([720]);
  });

  test("that was given up does not reach the server afterwards", () => {
    const site = runningSite();
    site.hardware.lan.loses = (packet) => packet.kind === "tcp" && packet.data.length > 0;
    site.tap().until(() => site.isOn("beeper"));
    site.hardware.lan.loses = () => false;
    expect(site.wait(20_000).server.of("CO")).toEqual([]);
  });

  test.each([{ body: "" }, { status: 204, then: "hang" }])("has not failed with %j", (answer) => {
    const site = runningSite({ answers: { CO: answer } })
      .tap()
      .wait(30_000);
    expect(site.seen("beeper")).toEqual([]);
    expect(site.server.of("HB")[0].query.RE).toBe("0");
  });

  test("does not wait for a heartbeat, a ping or an input that hangs", () => {
    const site = runningSite({ answers: { other: { packets: [], then: "hang" } } });
    site.until(() => site.server.of("HB").length > 0).board.ping("icmp");
    site.board.setInput(1, "low");
    expect(site.wait(100).tap(undefined, 40).isOn("relay")).toBe(true);
    expect(commandsSent(site)).toEqual(["HB", "PG", "SW", "CO"]);
  });

  test("keeps its place and its time behind others, but opens nothing once the person has gone", () => {
    const site = runningSite({ answers: { CO: { body: block("GRNT=01\nUI=010164"), delayMs: 5900 } } });
    const uids = ["00000001", "00000002", "00000003", "00000004", "00000005"];
    for (const uid of uids) site.tap(`classic1k:${uid}`, 50);
    const taps = site.wait(9000).server.of("CO");
    expect(taps.map(({ query }) => [query.uid, query.time])).toEqual(uids.map((uid) => [uid, "00:00:01"]));
    expect(site.pulses("relay")).toHaveLength(1);
    site.clear().wait(10_000);
    expect([site.pulses("relay"), site.pulses("green"), site.failureSignals]).toEqual([[], [], 1]);
    expect(site.log).toContain("skipped GRNT: it came too late, and the person has gone");
  });

  test("may be granted after 10 s if HRTM is longer", () => {
    const site = runningSite({
      answers: { PU: "RLY=1\nHRTM=20", CO: { body: block("GRNT=01"), delayMs: 15_000 } },
    });
    expect(site.tap().wait(20_000).lengths("relay")).toEqual([1000]);
  });

  test("is signalled as failed at once if 16 are already waiting", () => {
    const site = runningSite({ answers: { PU: "HRTM=60", CO: { packets: [], then: "hang" } } });
    for (let number = 1; number <= 16; number++) site.tap(`classic1k:${String(number).padStart(8, "0")}`, 50);
    expect(site.seen("beeper")).toEqual([]);
    expect(site.tap().wait(1000).lengths("beeper")).toEqual(TAP_FAILED_BEEPS);
  });
});

describe("PU", () => {
  test("is tried with growing pauses until it does not fail, and then never again", () => {
    const site = new Site({ answers: { PU: { status: 503 } } }).boot().wait(100_000);
    const times = site.server.of("PU").map(({ t }) => t);
    [1, 2, 4, 8, 16, 30, 30].forEach((seconds, index) => {
      expect(times[index + 1] - times[index]).toBeGreaterThanOrEqual(500 * seconds);
      expect(times[index + 1] - times[index]).toBeLessThan(1000 * seconds + 20);
    });
    site.clear().server.answers.PU = "";
    // Whether a fourth heartbeat fits depends on their random phase.
    expect(commandsSent(site.wait(100_000)).join()).toMatch(/^PU(,HB){3,4}$/);
  });

  test("that is refused holds nothing up, and is repeated ever more rarely until it is answered", () => {
    const site = new Site({ answers: { PU: { status: 404 } } }).boot().wait(600_000);
    const times = site.server.of("PU").map(({ t }) => t);
    expect(times.length).toBeGreaterThan(5);
    times.slice(1).forEach((t, index) => expect(t - times[index]).toBeGreaterThanOrEqual(8000 * 2 ** index));
    expect([site.server.of("HB").length >= 19, site.seen("log").some(({ fact }) => fact)]).toEqual([
      true,
      false,
    ]);
    site.clear().server.answers.PU = "RLY=1";
    expect([site.wait(3_600_000).server.of("PU").length, site.settings().RLY]).toEqual([1, "1"]);
  });

  test.each(["WN=door.example", "ROOT=door", "EXT=1"])(
    "that is refused is repeated at once after %s",
    (line) => {
      const site = new Site({ answers: { PU: { status: 404 } } }).boot().wait(100_000);
      site.server.answers = { PU: "RLY=1", CO: "GRNT=01" };
      site.clear().console(line);
      expect([commandsSent(site), site.tap().isOn("relay")]).toEqual([["PU"], true]);
    },
  );

  test("that is refused is repeated at once when DHCP names another server", () => {
    const site = new Site({ answers: { PU: { status: 404 } } }).boot().wait(300_000);
    const other = new OrbitServer(site.board, "192.168.7.12");
    site.play("dhcp option 72 192.168.7.12", "console DHCP=1", "wait 3s");
    expect(other.requests.map(({ cmd }) => cmd)).toEqual(["PU"]);
  });

  test("that alone keeps failing raises no more alarms, and holds no heartbeat, once a tap is answered", () => {
    const site = new Site({ answers: { PU: { status: 500 } } }).boot().wait(20_000);
    site.tap().clear().wait(100_000);
    expect([site.seen("beeper"), site.server.of("HB").length >= 3]).toEqual([[], true]);
  });

  test("holds up neither a tap nor a ping while it fails", () => {
    const site = new Site({ answers: { PU: { packets: [], then: "hang" }, CO: "RLY=1\nGRNT=01" } }).boot();
    site.wait(site.server.of("PU")[0].t + 1000 - site.now);
    expect(site.tap(undefined, 40).isOn("relay")).toBe(true);
    expect(commandsSent(site.command(""))).toEqual(["PU", "CO", "PG"]);
  });

  test("is first even if the link takes seconds to come up", () => {
    const site = new Site();
    site.hardware.ethernet.negotiationUs = 2_500_000;
    site.boot().tap().wait(3000);
    expect(commandsSent(site)).toEqual(["PU", "CO"]);
    expect(site.server.requests[0].t).toBeLessThan(2750);
  });
});

describe("heartbeats", () => {
  test("come every HB seconds, however often the server repeats it, and not at all with HB=0", () => {
    const site = runningSite({ answers: { PU: "HB=10", other: "HB=10", CO: "HB=10" } })
      .wait(5000)
      .tap()
      .wait(55_000);
    const [first, ...later] = site.server.of("HB").map(({ t }) => t);
    expect(first).toBeGreaterThan(7500);
    expect(later.map((t) => Math.round((t - first) / 1000))).toEqual([10, 20, 30, 40, 50]);
    expect(site.command("HB=0").clear().wait(600_000).server.requests).toEqual([]);
  });

  test("report the failures since the last one as RE, and the lost server is signalled once", () => {
    const site = runningSite();
    site.server.mode = "refuse";
    expect(site.wait(65_000).seen("beeper")).toEqual([]);
    expect(site.wait(90_000).lengths("beeper")).toEqual(SERVER_LOST_BEEPS);
    site.server.mode = "accept";
    expect(site.wait(60_000).server.requests.map(({ query }) => query.RE)).toEqual(["5", "0"]);
  });

  test("and pings do not pile up", () => {
    const slow = { body: "", delayMs: 5000 };
    const site = runningSite({ answers: { PU: "HB=1", HB: slow, PG: slow } });
    for (let ping = 0; ping < 20; ping++) site.wait(200).board.ping("icmp");
    site.server.answers = { HB: "HB=0" };
    expect(commandsSent(site.wait(60_000)).sort()).toEqual(["HB", "HB", "PG", "PG"]);
  });
});

test("readers that power up together spread their retries and heartbeats", () => {
  const sites = Array.from({ length: 12 }, (_, seed) => new Site({ seed, answers: { PU: { status: 503 } } }));
  for (const site of sites) site.boot().wait(8000).server.answers = {};
  for (const site of sites) site.wait(60_000);
  const spreadOf = (cmd, index) => {
    const times = sites.map(({ server }) => server.of(cmd).at(index).t);
    return Math.max(...times) - Math.min(...times);
  };
  expect(spreadOf("PU", 3)).toBeGreaterThan(1000);
  expect(spreadOf("HB", 0)).toBeGreaterThan(4000);
});

describe("input changes", () => {
  const toggle = (site, times) => {
    for (let change = 0; change < times; change++)
      site.wait(1000).board.setInput(1, change % 2 ? "high" : "low");
    return site.wait(100);
  };

  test.each([
    ["refuses", (server) => (server.mode = "refuse")],
    ["answers 502", (server) => (server.answers.other = { status: 502 })],
    ["is rate-limiting them", (server) => (server.answers.SW = { status: 429 })],
  ])("wait, in order and with their own times, while the server %s", (_, breakServer) => {
    const site = runningSite();
    breakServer(site.server);
    toggle(site, 4).wait(300_000).clear();
    Object.assign(site.server, { mode: "accept", answers: {} });
    expect(
      site
        .wait(31_000)
        .server.of("SW")
        .map(({ query }) => `${query.contact1} ${query.time}`),
    ).toEqual(["0 00:00:02", "1 00:00:03", "0 00:00:04", "1 00:00:05"]);
  });

  test("do not make an exit button wait for the back-off once the server is there again", () => {
    const site = runningSite({
      answers: { PU: "RLY=1\nHB=0", SW: ({ query }) => (query.contact2 === "0" ? "GRNT=01" : "") },
    });
    site.server.mode = "refuse";
    toggle(site, 2).wait(16_000).server.mode = "accept";
    site.board.setInput(2, "low");
    expect(site.wait(200).isOn("relay")).toBe(true);
  });

  test.each([
    ["a 500", { status: 500 }, 5000],
    ["silence", { packets: [], then: "hang" }, 25_000],
  ])(
    "get a few tries, and raise no alarm, when a working server meets one with %s",
    (_, answer, withinMs) => {
      const site = runningSite({ answers: { SW: ({ query }) => (query.contact1 === "0" ? answer : "") } });
      expect(toggle(site, 2).wait(withinMs).sent("SW", "contact1")).toEqual(["0", "0", "0", "1"]);
      expect([site.wait(120_000).server.of("SW").length, site.seen("beeper")]).toEqual([4, []]);
    },
  );

  test("are not held up for ever by one that a working server is always too busy for", () => {
    const site = runningSite({
      answers: { SW: ({ query }) => (query.contact1 === "0" ? { status: 503 } : "") },
    });
    expect(toggle(site, 2).wait(700_000).sent("SW", "contact1").at(-1)).toBe("1");
  });

  test("end on the true level when more come than can wait", () => {
    const site = runningSite();
    site.server.mode = "refuse";
    toggle(site, 41).server.mode = "accept";
    const changes = site.wait(31_000).server.of("SW");
    expect([changes.length, changes.at(-1).query.contact1]).toEqual([32, "0"]);
    expect(site.log).toContain("dropped an input change: 32 are waiting for the server");
  });
});
