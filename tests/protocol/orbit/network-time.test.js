const { admitted, siteWithList } = require("#support/allow-list");
const { between, gapsOf } = require("#support/network");
const { startSigning } = require("#support/signing");
const { UID } = require("#support/site");
const { BERLIN, clockOf, errorMsOf, ROUTER, timedSite } = require("#support/time");

const HOUR_MS = 3_600_000;
const preparedBy = (...lines) => ({ prepare: (site) => site.play(...lines) });
const rewriting = (rewrite) => ({ prepare: (site) => (site.lan.ntp.rewrite = rewrite) });
const changing = (change) => rewriting((answer) => (change(answer), [answer]));

test("without NTP nobody is asked the time, and DHCP is not asked for option 42", () => {
  const site = timedSite("DHCP=1", preparedBy(`dhcp option 42 ${ROUTER}`)).wait(40_000);
  expect([site.asked, site.status("NTP")]).toEqual([[], undefined]);
  expect(site.dhcp.at(-1).wantedOptions).toEqual([1, 3, 6, 58, 59, 66, 72]);
});

test("the clock is set at once, allowing for a slow network and a slow server", () => {
  const site = timedSite("", { prepare: ({ lan }) => (lan.ntp.holdUs = 700_000) }).play("lan delay 300ms");
  site.console(`NTP=${ROUTER}`);
  site.wait(2500).play("lan delay 0ms");
  expect(errorMsOf(site)).toEqual(between(-70, 10));
  expect([site.status("NTP"), site.seen("udp")]).toEqual([`following ${ROUTER}`, []]);
});

test.each(["2036-02-07 06:28:10", "2036-02-07 06:28:20", "2099-12-31 23:00:00"])(
  "it is right at %s",
  (time) => {
    expect(clockOf(timedSite(undefined, preparedBy(`ntp time ${time}`))).slice(0, -1)).toBe(
      time.slice(0, -1),
    );
  },
);

test.each([
  ["is silent", preparedBy("ntp off"), "does not answer"],
  ["answers another question", preparedBy("ntp stale"), "does not answer"],
  ["has no source", preparedBy("ntp unsynced"), "does not know the time"],
  ["has just started from 1970", preparedBy("ntp time 1970-01-01 00:02:00"), "outside the years"],
  ["has a GPS week that rolled over", preparedBy("ntp step -7168d"), "outside the years"],
  ["sends no time", changing((answer) => answer.fill(0, 40)), "outside the years"],
  ["raises the alarm", changing((answer) => (answer[0] |= 0xc0)), "does not know the time"],
  ["is at stratum 0", changing((answer) => (answer[1] = 0)), "does not know the time"],
  ["is at stratum 16", changing((answer) => (answer[1] = 16)), "does not know the time"],
  ["may be 16 s out", changing((answer) => answer.writeUInt16BE(16, 8)), "does not know the time"],
  ["broadcasts", changing((answer) => answer[0]++), "does not answer"],
  ["cuts its answer short", rewriting((answer) => [answer.subarray(0, 47)]), "does not answer"],
])("a server that %s sets no clock, and is asked ever more slowly", (_, options, problem) => {
  const site = timedSite(undefined, options).wait(70_000);
  expect([site.status("clock"), site.status("NTP")]).toEqual([
    expect.stringContaining("not set"),
    expect.stringContaining(problem),
  ]);
  expect(gapsOf(site.asked)).toEqual([between(16, 22), between(32, 40)]);
  expect(site.log.filter((line) => line.startsWith("NTP"))).toHaveLength(1);
});

test.each([
  ["speaks version 3 with 10 s of doubt, as Windows does", changing((a) => (a.fill(0x1c, 0, 1)[9] = 10))],
  ["announces a leap second", changing((answer) => (answer[0] |= 0x40))],
  ["adds a field", rewriting((answer) => [Buffer.concat([answer, Buffer.alloc(20)])])],
  ["sends rubbish first", rewriting((answer) => [Buffer.alloc(48, 0x24), Buffer.alloc(0), answer, answer])],
])("a server that %s is believed", (_, options) => {
  expect(clockOf(timedSite(undefined, options).wait(500))).toBe("2026-01-01 00:00:01");
});

test.each([
  ["192.168.7.9", 123],
  [ROUTER, 124],
])("an answer from %s:%i is not the server's", (address, fromPort) => {
  const prepare = ({ lan }) => {
    lan.loses = (packet) =>
      packet.fromPort === 123 && void Object.assign(packet, { from: address, fromPort });
  };
  expect(timedSite(undefined, { prepare }).wait(3000).status("NTP")).toBe(`${ROUTER} does not answer`);
});

test("one wild answer is ignored, and two that agree are followed", () => {
  const site = timedSite().play("ntp step 400d");
  site.until(() => site.asked.length === 2, HOUR_MS).play("wait 1s", "ntp step -400d");
  expect(clockOf(site)).toMatch(/^2026-01-01/);
  expect(clockOf(site.play("wait 1m", "ntp step 2d", "wait 61m"))).toMatch(/^2026-01-03/);
});

describe("the choice of server", () => {
  test("a name is looked up, and each of its addresses tried", () => {
    const site = timedSite("NTP=Time.Example", preparedBy(`dns time.example 192.168.7.12,${ROUTER}`));
    expect([site.wait(4000).status("NTP"), clockOf(site)]).toEqual([
      `following ${ROUTER}`,
      "2026-01-01 00:00:05",
    ]);
  });

  test("a name that is unknown is reported, and used once it is known", () => {
    const site = timedSite("NTP=time.example");
    expect(site.status("NTP")).toContain("cannot resolve time.example");
    expect(site.play(`dns time.example ${ROUTER}`, "wait 20s").status("NTP")).toBe(`following ${ROUTER}`);
  });

  test("DHCP's servers come before the setting's", () => {
    const options = preparedBy("jumper dhcp", "ntp off", "dhcp option 42 192.168.7.5,192.168.7.6");
    const site = timedSite(undefined, options).wait(2000);
    site.asked.length = 0;
    site.boot().wait(14_000);
    expect(site.asked.map(({ to }) => to)).toEqual(["192.168.7.5", "192.168.7.6", ROUTER]);
  });

  test("NTP=dhcp asks for option 42 at once, even under a lease without end", () => {
    const site = timedSite("DHCP=1", preparedBy("dhcp lease infinite", "dhcp option 42 192.168.7.5")).wait(
      3000,
    );
    site.console("NTP=dhcp");
    expect(site.wait(2000).status("NTP")).toBe("following 192.168.7.5");
    expect(site.clear().boot().wait(60_000).kinds).toEqual(["discover", "request"]);
  });

  test.each([
    ["NTP=dhcp", "DHCP is off"],
    ["NTP=dhcp\nDHCP=1", "DHCP names no time server"],
  ])("%j says what is missing", (settings, news) => {
    expect(timedSite(settings).wait(5000).status("NTP")).toBe(news);
  });

  test.each(["300.1.1.1", "a..b", "a b", "time.example:123", "x".repeat(65)])("NTP=%s is refused", (text) => {
    expect(timedSite("").console(`NTP=${text}`).join()).toContain("skipped NTP");
  });
});

describe("NTP and CK", () => {
  const CK = "CK=2027-05-05 12:00:00";

  test("a signed CK outranks NTP", () => {
    const site = startSigning(timedSite())
      .command(CK)
      .wait(HOUR_MS + 60_000);
    expect([clockOf(site), site.status("NTP")]).toEqual([
      "2027-05-05 13:01:00",
      expect.stringContaining("the server's CK outranks it"),
    ]);
  });

  test("NTP outranks an unsigned CK, until it is turned off", () => {
    const site = timedSite().command(CK);
    expect([clockOf(site), clockOf(site.command(`NTP=\n${CK}`))].map((time) => time.slice(0, 4))).toEqual([
      "2026",
      "2027",
    ]);
  });

  test.each([
    ["00:04:00", /by NTP$/],
    ["00:06:00", /by NTP alone$/],
  ])("status says whether NTP is within five minutes of a CK of %s", (time, source) => {
    expect(timedSite().command(`CK=2026-01-01 ${time}`).status("clock")).toMatch(source);
  });

  test("taps that were logged before NTP answered are replayed with their local time", () => {
    const site = timedSite(`OFLE=1\nTZ=${BERLIN}\nNTP=${ROUTER}`, preparedBy("ntp off"));
    site.play("server refuse").tap().play("wait 5s", "ntp on", "wait 30s", "server accept");
    expect(site.command("RBM=1").wait(500).sent("CB", "time")).toEqual(["01:00:01"]);
  });
});

describe("a card that expires on 5 March", () => {
  const listed = (options) => siteWithList([`LS_ADD=${UID},2026-03-05 00:00:00`], options);
  const opens = (site) => admitted(site, [UID]).length === 1;
  const byNtp = (site, time) =>
    site.play(`ntp time ${time}`).command("NTP=").command(`NTP=${ROUTER}`).wait(20_000);

  test("expires by NTP, is not revived by it, and is by the server", () => {
    const site = listed();
    expect(opens(byNtp(site, "2026-03-04 06:00:00"))).toBe(true);
    expect(opens(byNtp(site, "2026-03-06 00:00:00"))).toBe(false);
    expect([opens(byNtp(site, "2026-03-04 06:00:00")), clockOf(site)]).toEqual([
      false,
      expect.stringMatching(/03-04/),
    ]);
    expect(opens(site.command("CK=2026-03-04 06:01:00"))).toBe(true);
  });

  test("still expires on time when NTP has turned the clock back", () => {
    const site = byNtp(listed().command("CK=2026-03-04 23:59:00"), "2026-01-01 00:00:00");
    expect([opens(site), opens(site.wait(40_000)), clockOf(site)]).toEqual([
      true,
      false,
      expect.stringMatching(/01-01/),
    ]);
  });

  test("is not revived by an unsigned CK while NTP says that it has expired", () => {
    expect(opens(byNtp(listed(), "2026-03-06 00:00:00").command("CK=2026-03-04 06:00:00"))).toBe(false);
  });

  test.each([false, true])(
    "is not let in by NTP alone after a power cut (a new clock chip: %s)",
    (clockChip) => {
      const site = byNtp(listed({ parts: { clockChip } }), "2026-03-04 06:00:00");
      site.server.answers.PU = "";
      site.hardware.clockChip?.loseBattery();
      expect([site.boot().status("clock"), opens(site)]).toEqual([
        expect.stringMatching(/03-04.*NTP alone/),
        false,
      ]);
      // The chip keeps NTP's time, without making it any better.
      site.play("ntp off", "power off", "wait 17h").boot();
      expect([clockOf(site).slice(0, 10), opens(site)]).toEqual([
        clockChip ? "2026-03-04" : "2000-01-01",
        false,
      ]);
    },
  );

  test("goes by the clock chip after a power cut, which NTP has not been allowed to turn back", () => {
    const site = byNtp(listed({ parts: { clockChip: true } }), "2026-01-01 00:00:00");
    site.server.answers.PU = "";
    expect(opens(site.boot().wait(20_000))).toBe(true);
    expect(opens(site.play("power off", "wait 1d").boot().wait(20_000))).toBe(false);
  });
});
