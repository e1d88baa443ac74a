const { OrbitServer, block } = require("#support/orbit-server");
const { startSigning } = require("#support/signing");
const { runningSite, UID } = require("#support/site");

const uids = (site, cmd) => site.server.of(cmd).map(({ query }) => query.uid);

describe("PROBE", () => {
  function offlineSite(commands = "PROBE=10") {
    const site = runningSite({ answers: { PU: `RLY=1\nOFLE=1\nHB=0\n${commands}` } });
    site.server.mode = "refuse";
    return site.tap().wait(2000);
  }
  const revive = (site) => ((site.server.mode = "accept"), site.clear());

  test("tries at its interval, and replays as soon as the server answers", () => {
    const site = offlineSite().wait(60_000);
    const tries = site.seen("log").filter(({ text }) => text.startsWith("HB to"));
    expect(tries.slice(1).map(({ t }, index) => Math.round((t - tries[index].t) / 1000))).toEqual(
      Array(5).fill(10),
    );
    expect(uids(revive(site).wait(10_500), "CB")).toEqual([UID]);
    expect(site.tap().wait(1100).lengths("relay")).toEqual([1000]);
    expect(site.clear().wait(60_000).server.requests).toEqual([]);
  });

  test("replays a log that a restart has left, even if PU is backing off", () => {
    const site = offlineSite().boot().wait(200_000);
    expect(
      revive(site)
        .wait(10_500)
        .server.requests.map(({ cmd }) => cmd),
    ).toEqual(["PU", "HB", "CB"]);
  });

  test("sets nothing aside for a stand-in that refuses everything", () => {
    const site = revive(offlineSite());
    site.server.answers = { other: { status: 404 } };
    expect(site.wait(25_000).console("status")).toContain("log: online, 1 waiting, 0 set aside, 0 damaged");
    site.server.answers.CB = "";
    expect(site.wait(11_000).console("status")).toContain("log: online, 0 waiting, 0 set aside, 0 damaged");
  });

  test("with signing on, takes no forged answer for the server's", () => {
    const site = revive(startSigning(offlineSite()));
    site.server.answers.HB = { body: block("") };
    expect(uids(site.wait(25_000), "CB")).toEqual([]);
  });

  test.each(["", "PROBE=10\nPROBE=0"])("after %p the reader waits for a ping", (commands) => {
    expect(revive(offlineSite(commands)).wait(120_000).server.requests).toEqual([]);
  });
});

describe("NTRIAL", () => {
  const onTrial = () => runningSite({ answers: { PU: "RLY=1\nOFLE=1\nNTRIAL=20" } });
  const opens = (site) => site.clear().tap().wait(1100).pulses("relay").length === 1;

  test.each(["WS=192.168.7.99", "PT=81", "IP=10.0.0.5\nGW=0.0.0.0", "DHCP=1", "UDP=1", "ROOT=missing"])(
    "%p is undone when the time is up, and is never stored",
    (commands) => {
      const site = onTrial().play("dhcp off");
      site.server.answers.HB = ({ line }) => (line.includes("missing") ? { status: 404 } : "");
      const before = site.settings();
      expect(site.command(commands).wait(19_000).settings()).not.toEqual(before);
      expect(site.wait(1000).settings()).toEqual(before);
      expect(site.seen("eeprom")).toEqual([]);
      expect(opens(site.wait(7000))).toBe(true);
    },
  );

  test("a change that reaches a server is kept", () => {
    const site = onTrial();
    const other = new OrbitServer(site.board, "192.168.7.12", 8080);
    site.command("IP=192.168.7.50\nWS=192.168.7.12\nPT=8080").wait(30_000).boot();
    expect(other.requests.map(({ cmd, query }) => `${cmd} ${query.id}`)).toEqual(
      ["HB", "HB", "PU"].map((cmd) => `${cmd} 192.168.7.50`),
    );
  });

  test("a power cut undoes it, though other settings were stored meanwhile", () => {
    const site = onTrial().command("WS=192.168.7.99\nSIL=1").wait(1000).boot();
    expect(site.settings()).toMatchObject({ WS: "192.168.7.191", SIL: "1" });
  });

  test("a reply to a request from before the change proves nothing, even if it repeats the change", () => {
    const site = onTrial();
    site.server.answers.CO = { body: block("WS=192.168.7.99"), delayMs: 2000 };
    expect(site.tap().command("WS=192.168.7.99").wait(21_000).settings().WS).toBe("192.168.7.191");
  });

  test("with signing on, a server without the key does not count", () => {
    const site = startSigning(onTrial());
    const other = new OrbitServer(site.board, "192.168.7.12");
    expect(site.command("WS=192.168.7.12").wait(21_000).settings().WS).toBe("192.168.7.191");
    expect(other.requests.length).toBeGreaterThan(5);
  });

  test("taps that it made fail are replayed after it is undone", () => {
    const site = onTrial().command("PT=81").tap().wait(25_000);
    expect([uids(site, "CB"), opens(site)]).toEqual([[UID], true]);
  });

  test.each(["UDP=1", "ROOT=missing"])(
    "a tap and an input during a trial of %s that is undone arrive",
    (line) => {
      const site = onTrial();
      const refusingMissing = ({ line: request }) => (request.includes("missing") ? { status: 404 } : "");
      site.server.answers = { other: refusingMissing };
      site.command(line).tap().play("input 1 low", "wait 19s").clear().wait(3000);
      const changes = site.server.of("SW").filter((request) => !request.line.includes("missing"));
      expect([uids(site, "CB"), changes.map(({ query }) => query.contact1)]).toEqual([[UID], ["0"]]);
    },
  );

  test("UDP mode is kept if the server pings the reader", () => {
    const site = onTrial().command("UDP=1").play("wait 3s", "ping icmp", "wait 30s").boot();
    expect(site.settings().UDP).toBe("1");
  });

  test("a restart waits for it, and NTRIAL=0 at the console keeps it", () => {
    const site = onTrial();
    expect(site.console("WS=192.168.7.99")).toEqual(["ok WS=192.168.7.99 (on trial)"]);
    site.play("console restart", "wait 2s", "console NTRIAL=0", "wait 3s");
    expect([site.seen("boot").length, site.settings().WS]).toEqual([1, "192.168.7.99"]);
  });
});

describe("HEALTH", () => {
  const heartbeat = (site) =>
    site
      .clear()
      .until(() => site.server.of("HB").length > 0)
      .server.of("HB")[0];

  test("reports the uptime, the backlog, recoveries and the last refusal", () => {
    const site = runningSite({ answers: { PU: "HEALTH=1\nOFLE=1", CO: { status: 500 } } });
    expect(heartbeat(site).line).toMatch(
      /&mac=[^&]+&up=\d+&start=power&backlog=0&nfc=0&eth=0&refused=&lost=0&rollback=0& /,
    );
    site.wait(100).tap().hardware.nfc.inject("mute");
    site.wait(3000).hardware.ethernet.inject("brown-out");
    const { query, t } = heartbeat(site.wait(3000).command("WS=secret"));
    expect(query).toMatchObject({
      up: String(Math.floor(t / 1000)),
      backlog: "1",
      nfc: "1",
      eth: "1",
      refused: "WS",
    });
    expect(heartbeat(site.wait(100).command("&x= y")).query.refused).toBe("-");
  });

  test("counts the taps that could not be kept, through a power cut and a restart", () => {
    const site = runningSite({ answers: { PU: "HEALTH=1\nOFLE=1\nHB=5", CO: { status: 500 } } });
    site.tap().play("sd out", "wait 2s", "tap classic1k:00000001", "wait 1s").boot();
    expect(heartbeat(site).query.lost).toBe("1");
    site.play("tap classic1k:00000002", "tap classic1k:00000003", "console restart", "wait 3s");
    expect([heartbeat(site).query.lost, site.status("health")]).toEqual([
      "3",
      "started by restart, 3 taps lost",
    ]);
  });

  test.each(["restart", "watchdog", "abort"])("names a %s as the cause of the start", (cause) => {
    const site = runningSite({ answers: { PU: "HEALTH=1" } });
    site.board.resetProcessor(cause);
    expect(heartbeat(site).query.start).toBe(cause);
  });
});
