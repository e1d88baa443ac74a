const { OrbitServer, block } = require("#support/orbit-server");
const { Site, runningSite } = require("#support/site");

const tapAnswered = (answer) =>
  runningSite({ answers: { CO: answer } })
    .tap()
    .wait(6000);

describe("replies seen from real servers", () => {
  test("a block inside HTML, with any Content-Type and no Content-Length, sets the clock", () => {
    const raw =
      "HTTP/1.1 200 OK\r\nContent-Type: image/png\r\n\r\n<html><body><ORBIT>CK=2026-01-02 03:04:05</ORBIT></body></html>";
    const { query } = runningSite().command({ raw }).tap().server.of("CO")[0];
    expect([query.date, query.time]).toEqual(["2026/01/02", "03:04:05"]);
  });

  test("GRNT=05 with UI=820432 holds amber and the relay while green and the beeper pulse", () => {
    const site = tapAnswered("\nGRNT=05\nUI=820432\n\n");
    expect([site.lengths("relay"), site.lengths("amber"), site.lengths("red")]).toEqual([[5000], [5000], []]);
    expect([site.lengths("green"), site.lengths("beeper")]).toEqual([Array(4).fill(50), Array(4).fill(50)]);
  });

  test.each(["DENY", "DENY=05"])("%s releases the relay at once", (deny) => {
    const site = runningSite().command("GRNT=30").command(deny);
    expect([site.isOn("relay"), site.isOn("amber")]).toEqual([false, false]);
    expect(site.lengths("relay")).toHaveLength(1);
  });

  test("hex comes in either case, and a flash bit needs no on bit", () => {
    const site = runningSite().command("UI=a00532\nSID=abba0123").wait(1000);
    expect([site.lengths("red"), site.lengths("beeper")]).toEqual([Array(5).fill(50), Array(5).fill(50)]);
    expect(site.tap().server.of("CO")[0].query.sid).toBe("ABBA0123");
  });

  test("UI=000000 in a heartbeat's reply shows nothing, and a grant runs on", () => {
    const site = runningSite({ answers: { PU: "RLY=1\nHB=2", HB: "UI=000000", CO: "GRNT=05" } })
      .tap()
      .wait(6000);
    expect(site.server.of("HB").length).toBeGreaterThan(2);
    expect(["relay", "amber", "red", "green", "beeper"].map((name) => site.lengths(name))).toEqual([
      [5000],
      [5000],
      [],
      [],
      [],
    ]);
  });

  test.each([
    ["HB=10", "10"],
    ["HB=0030", "30"],
    ["HB=0010", "10"],
    ["PBKT=10", "10"],
    ["PBKT=50000000", "50000000"],
    ["WS=192.168.007.012", "192.168.7.12"],
    ["WS=192.168.1.54", "192.168.1.54"],
  ])("padding is optional and never octal: %s", (command, value) => {
    expect(runningSite().command("HB=99").command(command).settings()[command.split("=")[0]]).toBe(value);
  });

  test.each(["WN", "WN="])("%s removes the Host header", (command) => {
    const site = runningSite().command("WN=example.org").command(command).tap();
    expect(site.server.of("PG")[1].text).toContain("Host: example.org");
    expect(site.server.of("CO")[0].text).not.toContain("Host");
  });

  test.each(["WS=", "RTR=%!d(string=07d0)", "RELAY=1"])(
    "%s is skipped with a diagnostic, and the rest is obeyed",
    (line) => {
      const site = runningSite();
      const before = site.settings();
      site.command(`${line}\nGRNT=01`);
      expect(site.log).toEqual([expect.stringContaining(`skipped ${line.split("=")[0]}:`)]);
      expect(site.isOn("relay")).toBe(true);
      expect(site.settings()).toEqual(before);
    },
  );

  test("DHCP=1 in every PU reply brings no restart and no second PU", () => {
    const site = new Site({ answers: { PU: "DHCP=1" } }).boot().wait(120_000);
    expect([site.seen("boot").length, site.server.of("PU").length]).toEqual([1, 1]);
  });
});

describe("the order of commands", () => {
  test("settings come before actions, and network changes after the reply", () => {
    const site = new Site({ answers: { CO: "WS=192.168.7.12\tGRNT=02\tIP=192.168.7.9\tRLY=1" } }).boot();
    const moved = new OrbitServer(site.board, "192.168.7.12");
    site.tap().wait(30_000);
    expect(site.lengths("relay")).toEqual([2000]);
    expect(moved.requests.map(({ query }) => [query.cmd, query.id])).toEqual([["HB", "192.168.7.9"]]);
    expect(site.seen("boot")).toHaveLength(1);
  });

  test.each([
    ["GRNT=05\nGRNT=02", [2000]],
    ["GRNT=02\nGRNT=oops", [2000]],
    ["GRNT=05\nDENY", []],
    ["DENY\nGRNT=05", []],
    ["GRNT=05\nRLY=0", []],
  ])("%j", (commands, lengths) => {
    expect(tapAnswered(commands).lengths("relay")).toEqual(lengths);
  });

  test("a command that a later one replaces, or that comes twice, is obeyed once and without a word", () => {
    const site = tapAnswered("GRNT=05\nRLY=1\nGRNT=02\nRLY=1");
    expect([site.lengths("relay"), site.log]).toEqual([[2000], []]);
  });
});

test.each([
  ["many short lines", Array.from({ length: 60 }, (_, index) => `PBKT=${2000 + index}`)],
  ["a few long lines", [500, 501, 502].map((spaces) => `PBKT=${" ".repeat(spaces)}2000`)],
])("%s are not all remembered", (_, lines) => {
  const site = runningSite().command("PBKT=2000").wait(2000);
  const before = site.board.liveHeapBytes();
  expect(site.command(lines.join("\n")).wait(2000).board.liveHeapBytes() - before).toBeLessThan(1200);
  expect(site.log).toEqual([]);
});

describe("the block", () => {
  const TYPED = "<html>\r\n<Orbit>\r\n  grnt = 02  \r\n</orbit>\r\n";
  const utf16 = (text) => Buffer.from(text, "utf16le");

  test.each([
    ["typed with spaces and in any case", TYPED],
    ["after a UTF-8 byte-order mark", `\xef\xbb\xbf${TYPED}`],
    ["in UTF-16LE", utf16(`\ufeff€${TYPED}`).toString("latin1")],
    ["in UTF-16BE", utf16(`\ufeff€${TYPED}`).swap16().toString("latin1")],
    ["in UTF-16LE without a mark", utf16(TYPED).toString("latin1")],
    ["when a second follows", block("GRNT=02") + block("DENY")],
    ["after a line too long to keep", block(`${"x".repeat(5000)}\nGRNT=02`)],
    ["before a line too long to keep", block(`GRNT=02\n${"x".repeat(5000)}`)],
    ["after Latin-1 text", `Straße ÿ\xa0${block("é=\xa0\nGRNT=02")}`],
  ])("is obeyed %s", (_, body) => {
    expect(tapAnswered({ body }).lengths("relay")).toEqual([2000]);
  });

  test.each([
    ["it never closes", { body: "<ORBIT>GRNT=05\n" }],
    ["it never opens", { body: "GRNT=05\n</ORBIT>" }],
    ["it is the second", { body: block("") + block("GRNT=05") }],
    ["it stands in a header", { raw: `HTTP/1.0 200 OK\r\nX: ${block("GRNT=05")}\r\n\r\n` }],
    [
      "a packet of a refusal's headers begins like a good reply",
      { packets: ["HTTP/1.1 403 Forbidden\r\n", `HTTP/1.1 200 OK\r\n\r\n${block("GRNT=05")}`], gapMs: 10 },
    ],
    ["the command has a NUL in it", { body: block("GR\0NT=05") }],
    [
      "the command only looks like one in UTF-16",
      { body: utf16(`\ufeff${block("\u0147RNT=05")}`).toString("latin1") },
    ],
    ["the command ends a line too long to keep", { body: block(`${" ".repeat(5000)}xGRNT=05`) }],
    [
      "the command starts a line too long to keep",
      { body: block(`GRNT=05${" ".repeat(5000)}x${" ".repeat(200)}`) },
    ],
    ...[301, 403, 404, 500].map((status) => [`the status is ${status}`, { body: block("GRNT=05"), status }]),
  ])("opens nothing if %s", (_, answer) => {
    expect(tapAnswered(answer).seen("relay")).toEqual([]);
  });

  test("is obeyed without waiting for the close", () => {
    const site = runningSite({ answers: { CO: { body: block("GRNT=05"), then: "hang" } } }).tap(
      undefined,
      40,
    );
    expect(site.isOn("relay")).toBe(true);
  });
});

describe("invalid values", () => {
  test("each keeps the old value and is named in a diagnostic", () => {
    const lines = [
      ...[
        "GRNT",
        "GRNT=",
        "GRNT=100",
        "GRNT=-1",
        "GRNT=+5",
        "GRNT=5s",
        "GRNT=0x5",
        "GRNT=1e1",
        "GRNT=1.5",
        "GRNT=0 5",
      ],
      ...[
        "RLY=2",
        "DEFRLY=",
        "EXT=8",
        "PT=0",
        "PT=65536",
        "HB=1234567",
        "RCR=100",
        "UI=A003",
        "UI=A0033G",
        "LDEF=07,2",
      ],
      ...[
        "IP=0.0.0.0",
        "IP=192.168.7",
        "IP=192.168.7.256",
        "IP=224.0.0.1",
        "WS=127.0.0.1",
        "WS=1.2.3.4.5",
        "GW=1..2.3",
      ],
      ...[
        "NM=255.0.255.0",
        "NM=0.0.0.0",
        "ROOT=",
        "ROOT=toolongname",
        "ROOT=a/b",
        "ROOT=a b",
        "WN=a b",
        "WN=a&b",
        "WN=é",
      ],
      ...["SID=123456789", "SID=1&x=2", "MD5=1234", "CK=2026-02-30 00:00:00", "CK=1999-12-31 23:59:59"],
      ...[
        "CK=2100-01-01 00:00:00",
        "CK=2026-01-02 24:00:00",
        "CK=2026/01/02 03:04:05",
        "CK=2026-01-02",
        "CCAL=--1",
      ],
    ];
    const site = runningSite();
    const before = site.settings();
    for (const line of lines) site.command(line);
    expect(site.log.map((text) => text.split(":")[0])).toEqual(
      lines.map((line) => `skipped ${line.split("=")[0]}`),
    );
    expect(site.settings()).toEqual(before);
    expect([site.seen("relay"), site.seen("eeprom"), site.seen("led")]).toEqual([[], [], []]);
  });

  test("values under the guide's minimum are raised to it, and P stands for PT", () => {
    const site = runningSite().command("RTR=100\nRCR=0\nHRTM=1\nHRTR=1\nP=08080");
    expect(site.settings()).toMatchObject({ RTR: "500", RCR: "2", HRTM: "5", HRTR: "2", PT: "8080" });
  });

  test("no key reaches the trace, however it is mistyped", () => {
    const key = "53306C757421306E";
    const lines = [
      `MD5=${key}`,
      `MD5=${key}X`,
      `MD5 ${key}`,
      `MD5${key}`,
      key,
      `MKEY=A${key}`,
      `HB=10MD5=${key}`,
      `${key}=1`,
    ];
    const site = runningSite();
    for (const line of lines) site.command(line).console(line);
    for (const line of ["show", "status", "log"]) site.console(line);
    expect(JSON.stringify(site.events).toUpperCase()).not.toContain(key.slice(0, 8));
  });
});
