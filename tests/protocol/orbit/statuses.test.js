const { deflateSync, gzipSync } = require("node:zlib");
const { runningSite, UID } = require("#support/site");

const loggingSite = (CO) =>
  runningSite({ answers: { PU: "RLY=1\nOFLE=1", CO } })
    .wait(500)
    .clear();

test.each([301, 302, 307, 408, 429, 500, 503])("a tap that gets a %i has failed, and is logged", (status) => {
  const site = loggingSite({ status, body: "<ORBIT>GRNT=01</ORBIT>" }).tap().wait(2000);
  expect([site.sent("CO"), site.pulses("relay"), site.pulses("green").length]).toEqual([[UID], [], 1]);
  expect(site.status("server")).toBe(`192.168.7.191:80, failing: status ${status}, last status ${status}`);
  expect(site.command("RBM=1").wait(200).sent("CB")).toEqual([UID]);
});

test.each([400, 401, 403, 404])("a tap that gets a %i is refused, and set aside until RBM=2", (status) => {
  const site = loggingSite({ status }).tap().wait(30_000);
  expect([site.failureSignals, site.pulses("green"), site.sent("HB", "RE")]).toEqual([1, [], ["0"]]);
  expect([site.command("RBM=1").wait(200).sent("CB"), site.status("log")]).toEqual([
    [],
    "online, 0 waiting, 1 set aside, 0 damaged",
  ]);
  expect(site.boot().command("RBM=2").wait(500).command("RBM=2").wait(500).sent("CB")).toEqual([UID]);
});

test.each([301, 404])("with no log, a tap that gets a %i is signalled as failed", (status) => {
  expect(
    runningSite({ answers: { CO: { status } } })
      .tap()
      .wait(1000).failureSignals,
  ).toBe(1);
});

test("a redirect's diagnostic names its target, without the query or anything unprintable", () => {
  const raw = (target) => ({ raw: `HTTP/1.1 301 Moved\r\nServer: x\r\nlocation: ${target}\r\n\r\n` });
  const logFor = (target) => runningSite({ answers: { CO: raw(target) } }).tap().log[0];
  expect(logFor("https://door.example/orbit.php?cmd=CO")).toMatch(
    /301, a redirect to https:\/\/door.example\/orbit.php$/,
  );
  expect(logFor("/a\x1b[2J")).toMatch(/a redirect to \/a$/);
});

describe("a reply that does nothing has its cause named, once an hour", () => {
  const GRANT = "<ORBIT>GRNT=01</ORBIT>";
  test.each([
    ["RLY is 0", "RLY=0\nGRNT=01"],
    ["is empty", { body: "" }],
    ["has no <ORBIT> block", { body: "<html>It works!</html>" }],
    ["is compressed", { body: gzipSync(GRANT.repeat(9)).toString("latin1") }],
    ["is compressed", { body: deflateSync(GRANT.repeat(9)).toString("latin1") }],
    ["is escaped", { body: "<p>&lt;ORBIT&gt;GRNT=01&lt;/ORBIT&gt;" }],
    ["is escaped", { packets: ['HTTP/1.0 200 OK\r\n\r\n"\\u003cOR', "BIT\\u003eGRNT=01"], gapMs: 5 }],
  ])("%s", (cause, CO) => {
    const site = runningSite({ answers: { PU: "HB=0", CO } });
    expect(site.tap().wait(2000).tap().log).toEqual([expect.stringContaining(cause)]);
    expect(site.wait(3_600_000).tap().log).toHaveLength(2);
  });

  test("but an empty reply to a heartbeat is no fault", () => {
    expect(runningSite({ answers: { HB: { body: "" } } }).wait(40_000).log).toEqual([]);
  });
});

test.each([
  ["RELAY=1", "try RLY"],
  ["GRNT=05\\nBEEP=1", "backslash"],
])("the diagnostic for %s says what is wrong with it", (line, hint) => {
  expect(runningSite().command(line).log).toEqual([expect.stringContaining(hint)]);
});
