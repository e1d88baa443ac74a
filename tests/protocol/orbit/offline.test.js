const { createHash } = require("node:crypto");
const { desfire, pattern } = require("#support/cards");
const { runningSite, Site, UID } = require("#support/site");

const TAP_FAILED_BEEPS = Array(6).fill(60);
const SD_FAILED_BEEPS = Array(4).fill(150);
const uidOf = (number) => `1000${number.toString(16).toUpperCase().padStart(4, "0")}`;
const replayed = (site) => site.server.of("CB").map(({ query }) => query.uid);
const numbers = (count, first = 0) => Array.from({ length: count }, (_, index) => first + index);

/** A reader that has logged these taps while its server refused connections. The server is up again. */
function offlineSite(taps = 1, commands = "") {
  const site = runningSite({ answers: { CB: "GRNT=05" } }).command(`OFLE=1\n${commands}`);
  site.server.mode = "refuse";
  for (const number of numbers(taps)) site.tap(`classic1k:${uidOf(number)}`).wait(number === 0 ? 2500 : 0);
  site.server.mode = "accept";
  return site.wait(500).clear();
}

describe("a tap that fails", () => {
  test("is acknowledged with OFUI, and opens nothing", () => {
    const site = runningSite().command("OFLE=1\nOFUI=020332\nSIL=1").clear();
    site.server.mode = "refuse";
    site.tap().wait(2000);
    expect(site.lengths("green")).toEqual([50, 50, 50]);
    expect(site.pulses("relay")).toEqual([]);
  });

  test("is not kept with OFLE=0", () => {
    const site = runningSite();
    site.server.mode = "refuse";
    site.tap().wait(3000).server.mode = "accept";
    expect(replayed(site.command("RBM=1").wait(1000))).toEqual([]);
  });

  test("after the server got it has a CB that matches its CO in every field", () => {
    const { card, commands } = desfire({ files: [{ data: pattern(1024) }] });
    const site = runningSite({ answers: { CO: { status: 502 } } });
    site
      .command(`OFLE=1\nCO_INPUTS=1\nSID=0000ABCD\nCK=2026-03-04 05:06:07\n${commands}`)
      .board.setInput(1, "low");
    site.wait(100).board.hold(card);
    site.wait(2000).board.remove();
    site.command("MD5=0102030405060708\nSID=11112222\nCO_INPUTS=0\nCK=2027-01-01 00:00:00").boot();
    site.command("RBM=1").wait(1000);
    const [live, ...others] = site.server.of("CO");
    expect(live.query).toMatchObject({ data: pattern(1024), contact1: "0", date: "2026/03/04" });
    expect(others).toEqual([]);
    expect(site.server.of("CB").map(({ line }) => line)).toEqual([live.line.replace("cmd=CO", "cmd=CB")]);
  });

  test("leaves the reader online while other requests get through", () => {
    const site = runningSite({ answers: { CO: { status: 500 } } }).command("OFLE=1");
    site.tap().wait(2500).server.answers.CO = "GRNT=01";
    site.tap().wait(1500);
    expect(site.lengths("relay")).toEqual([1000]);
    expect(replayed(site)).toEqual([]);
    expect(replayed(site.command("RBM=1").wait(500))).toEqual([UID]);
  });

  test("before the clock was set is replayed with its true time, and a digest to match", () => {
    const site = offlineSite();
    site.wait(3_600_000 - site.now + 1100).command("CK=2026-05-06 12:00:00");
    site.wait(1000).boot().command("RBM=1").wait(500);
    const { date, time, md5 } = site.server.of("CB")[0].query;
    expect(date).toBe("2026/05/06");
    expect(time).toMatch(/^(10:59:59|11:00:00)$/);
    const digest = createHash("md5").update(Buffer.alloc(8)).update(`${date}-${time}`).digest("hex");
    expect(md5).toBe(digest.toUpperCase());
  });

  test("with an unset clock in an earlier power cycle keeps its year 2000", () => {
    const site = offlineSite().boot().command("CK=2026-05-06 12:00:00\nRBM=1").wait(500);
    expect(site.server.of("CB")[0].query.date).toBe("2000/01/01");
  });

  test("is signalled as failed when there is no card to keep it on", () => {
    const site = runningSite({ answers: { CO: { status: 500 } } })
      .wait(2000)
      .command("OFLE=1");
    site.hardware.sdCard.pull();
    site.wait(500).clear().tap().wait(2000);
    expect(site.lengths("beeper")).toEqual(TAP_FAILED_BEEPS);
    expect(site.log.join()).toMatch(new RegExp(`cannot log card ${UID}: .*card`));
  });
});

describe("taps that overflow the queue", () => {
  const outages = {
    "the cable is out": (site, isDown) => site.hardware.ethernet.plugCable(!isDown),
    "the server hangs": (site, isDown) =>
      (site.server.answers.CO = isDown ? { packets: [], then: "hang" } : "GRNT=01"),
    "there is no lease": (site, isDown) => {
      site.hardware.ethernet.plugCable(!isDown);
      site.console(`DHCP=${Number(isDown)}`);
    },
  };
  const crowds = [
    ["many", 20, "classic1k:", ""],
    ["with their COUTs", 12, "classic1k:", "COUT=1"],
    ["large", 5, "ntag216:040000", "MAUTH=3\nNSTART=4\nNEND=225"],
  ];

  describe.each(Object.keys(outages))("while %s", (outage) => {
    test.each(crowds)(
      "%s: are logged in order, and the next is live again",
      (_name, count, type, commands) => {
        const site = runningSite().command(`OFLE=1\nHRTM=20\nHRTR=2\n${commands}`).wait(500);
        outages[outage](site, true);
        for (const number of numbers(count)) site.tap(type + uidOf(number), 500).wait(400);
        outages[outage](site.wait(120_000), false);
        site.wait(5000).command("RBM=1").wait(2000);
        expect(replayed(site).map((uid) => uid.slice(-8))).toEqual(numbers(count).map(uidOf));
        expect(site.tap().wait(1500).lengths("relay")).toEqual([1000]);
      },
    );
  });

  test("with the largest reads, a slow SD card and every other request hanging fit in the heap", () => {
    const read = (number) => desfire({ uid: `040000${uidOf(number)}`, files: [{ data: pattern(1024) }] });
    const site = runningSite()
      .command(`OFLE=1\nHRTM=60\nHB=1\nDHCP=1\n${read(0).commands}`)
      .wait(3000);
    site.server.answers = { other: { packets: [], then: "hang" } };
    site.hardware.sdCard.faults.isSlow = true;
    for (const number of numbers(30)) {
      site.board.setInput(1, number % 2 ? "high" : "low");
      site.board.ping("icmp");
      site.tap(read(number).card, 500);
    }
    site.wait(70_000).server.answers = {};
    site.hardware.sdCard.faults.isSlow = false;
    site.wait(130_000).command("RBM=1").wait(5000);
    expect(site.seen("reset")).toEqual([]);
    expect(new Set(site.server.of("CB").map(({ query }) => query.data))).toEqual(new Set([pattern(1024)]));
  });

  test("faster than a slow SD card can take them are signalled, and the rest stay in order", () => {
    const site = offlineSite();
    site.hardware.sdCard.faults.isSlow = true;
    for (const number of numbers(40, 1)) site.tap(`classic1k:${uidOf(number)}`, 50);
    site.wait(15_000).hardware.sdCard.faults.isSlow = false;
    const refused = site.log.flatMap((line) => /gave up on CO for card (\w+)/.exec(line)?.[1] ?? []);
    expect(refused.length).toBeGreaterThan(0);
    expect(replayed(site.command("RBM=1").wait(2000))).toEqual(
      numbers(41)
        .map(uidOf)
        .filter((uid) => !refused.includes(uid)),
    );
  });
});

describe("an offline reader", () => {
  test("comes online with UDP=1, since no reply could bring it back later", () => {
    const site = offlineSite().command("UDP=1").tap();
    expect(site.seen("udp").map(({ text }) => text.slice(0, 10))).toEqual([`SN${UID}`]);
  });

  test("shows LOFL, sends nothing, and acknowledges a tap within 60 ms", () => {
    const site = offlineSite(1, "LOFL=02\nLDEF=01\nCOUT=1");
    site.board.setInput(1, "low");
    site.tap().wait(120_000);
    expect(site.server.requests).toEqual([]);
    expect(site.pulses("beeper")[0].at - site.seen("card")[0].t).toBeLessThan(60);
    expect(site.console("status").join()).toContain("offline");
    site.clear().command("RBM=1").wait(500);
    expect([site.isOn("red"), site.seen("led").some(({ name, on }) => name === "amber" && !on)]).toEqual([
      true,
      true,
    ]);
    expect(site.server.of("SW").map(({ query }) => query.contact1)).toEqual(["0"]);
    expect(site.wait(30_000).server.of("HB")).toHaveLength(1);
  });

  test("answers a ping, obeys its reply, and stays offline without RBM=1", () => {
    const site = offlineSite().command("GRNT=01").command("RBM=0").tap().wait(2000);
    expect(site.server.requests.map(({ cmd }) => cmd)).toEqual(["PG", "PG"]);
    expect(site.lengths("relay")).toEqual([1000]);
  });

  test("is not made by failed heartbeats alone", () => {
    const site = runningSite().command("OFLE=1\nHB=1");
    site.server.mode = "refuse";
    site.wait(10_000).server.mode = "accept";
    expect(site.tap().wait(1500).lengths("relay")).toEqual([1000]);
  });

  test("begins online after a restart, and keeps its log until it is asked for", () => {
    const site = offlineSite(3).boot().tap().wait(5000);
    expect(site.server.requests.map(({ cmd }) => cmd)).toEqual(["PU", "CO"]);
    expect(replayed(site.command("RBM=1").wait(500))).toEqual(numbers(3).map(uidOf));
  });

  test("comes online with OFLE=0, and keeps its log", () => {
    const site = offlineSite().command("OFLE=0").tap().wait(1500);
    expect(site.lengths("relay")).toEqual([1000]);
    expect(replayed(site.command("RBM=1").wait(500))).toEqual([uidOf(0)]);
  });

  test("can be brought back from the console", () => {
    const site = offlineSite();
    site.console("RBM=1");
    expect(replayed(site.wait(500))).toEqual([uidOf(0)]);
  });
});

describe("a replay", () => {
  test("goes oldest first, once, and its replies neither open the door nor light anything", () => {
    const site = offlineSite(12);
    site.server.answers.CB = "GRNT=05\nBEEP=1\nUI=820432\nLED1=1000\nHB=77";
    site.command("RBM=1").command("RBM=1").wait(2000).command("RBM=1").wait(1000);
    expect(replayed(site)).toEqual(numbers(12).map(uidOf));
    expect(["relay", "beeper", "led"].flatMap((event) => site.seen(event))).toEqual([]);
    expect(site.settings().HB).toBe("77");
  });

  test("is not started by a reply to anything but a ping", () => {
    const site = offlineSite();
    site.server.answers = { other: "RBM=1" };
    expect(replayed(site.boot().tap().wait(40_000))).toEqual([]);
  });

  test.each([400, 404])("sets a record aside on status %i, and goes on", (status) => {
    const site = offlineSite(3);
    site.server.answers.CB = ({ query }) => (query.uid === uidOf(1) ? { status } : "");
    site.command("RBM=1").wait(1000).command("RBM=1").wait(1000);
    expect(replayed(site)).toEqual(numbers(3).map(uidOf));
    expect(site.log).toContain("the replay is done: 2 delivered, 1 set aside");
  });

  test.each([
    ...[301, 302, 408, 429, 500, 503].map((status) => [`a ${status}`, { status }]),
    ["no answer", { packets: [], then: "hang" }],
    ["a reset", { packets: [], then: "reset" }],
  ])("ends on %s, and keeps that record and the rest", (_name, answer) => {
    const site = offlineSite(3);
    site.server.answers.CB = ({ query }) => (query.uid === uidOf(1) ? answer : "");
    expect(replayed(site.command("RBM=1").wait(20_000))).toEqual([0, 1].map(uidOf));
    site.server.answers.CB = "";
    expect(replayed(site.clear().command("RBM=1").wait(1000))).toEqual([1, 2].map(uidOf));
  });

  test("starts again if RBM=1 came while the CB that failed was under way", () => {
    const site = offlineSite(2);
    site.server.answers.CB = { packets: [], then: "hang" };
    site.command("RBM=1").wait(3000).server.answers.CB = "";
    expect(replayed(site.command("RBM=1").wait(10_000))).toEqual([0, 0, 1].map(uidOf));
  });

  test("repeats nothing over a restart", () => {
    const site = offlineSite(3);
    site.server.answers.CB = { delayMs: 500 };
    site.command("RBM=1").console("restart");
    expect(site.wait(3000).seen("boot")).toHaveLength(1);
    expect(replayed(site.command("RBM=1").wait(3000))).toEqual(numbers(3).map(uidOf));
  });

  test("stops on RBM=0, and goes on from there", () => {
    const site = offlineSite(6);
    site.server.answers.CB = { delayMs: 200 };
    site.command("RBM=1").wait(300).command("RBM=0").wait(3000);
    expect(replayed(site)).toEqual([0, 1].map(uidOf));
    expect(replayed(site.command("RBM=1").wait(3000))).toEqual(numbers(6).map(uidOf));
  });

  test("does not hold up a live tap, even with a slow server and a slow SD card", () => {
    const site = offlineSite(6);
    site.server.answers.CB = { delayMs: 400 };
    site.hardware.sdCard.faults.isSlow = true;
    site.command("RBM=1").wait(700).tap().wait(15_000);
    const [{ at, ms }] = site.pulses("relay");
    expect(at - site.seen("card")[0].t).toBeLessThan(80);
    expect(ms).toBeCloseTo(1000, -1);
    expect(replayed(site)).toEqual(numbers(6).map(uidOf));
  });
});

describe("at start-up", () => {
  const start = (site) => {
    site.clear().boot().wait(4000);
    return { sd: site.server.of("PU")[0].query.sd, beeps: site.lengths("beeper").filter((ms) => ms === 150) };
  };

  test("a working card gives sd=1 and no alert", () => {
    expect(start(new Site())).toEqual({ sd: "1", beeps: [] });
  });

  test("an empty slot gives sd=0, and an alert only if OFLE=1", () => {
    const site = runningSite();
    site.hardware.sdCard.pull();
    expect(start(site)).toEqual({ sd: "0", beeps: [] });
    expect(start(site.command("OFLE=1").wait(500))).toEqual({ sd: "0", beeps: SD_FAILED_BEEPS });
  });

  test("a card that cannot be read gives sd=0 and an alert", () => {
    const site = new Site();
    site.hardware.sdCard.faults.unreadable = () => true;
    expect(start(site)).toEqual({ sd: "0", beeps: SD_FAILED_BEEPS });
  });
});
