const { seededRandom } = require("#sim/random");
const { block } = require("#support/orbit-server");
const { runningSite } = require("#support/site");

// One for ICMP, and one listening on port 6320.
const STANDING_SOCKETS = 2;

test.each(["stuck send", "MISO high", "brown-out"])(
  "after %s at any moment of a tap, the next one works",
  (fault) => {
    for (let delayMs = 0; delayMs < 36; delayMs += 0.5) {
      const site = runningSite({ answers: { CO: "", HB: "" } }).command("GRNT=02");
      site.board.clock.after(1000 * delayMs, () => site.hardware.ethernet.inject(fault));
      site.tap("classic1k:00000001").wait(40_000);
      site.tap("classic1k:00000002");
      const uids = site.server.of("CO").map(({ query }) => query.uid);
      expect([["00000002"], ["00000001", "00000002"]]).toContainEqual(uids);
      expect(uids.length === 2 || site.log.includes("gave up on CO for card 00000001")).toBe(true);
      expect([site.lengths("relay"), site.seen("boot")]).toEqual([[2000], []]);
      expect(site.log).toContain("the W5500 works again");
    }
  },
);

test("no socket has leaked after 1,000 mixed failures", () => {
  const site = runningSite({ answers: { PU: "RLY=1\nHB=7\nPBKT=0" } });
  const random = seededRandom("leaks");
  const stranger = site.hardware.lan.host("192.168.7.66");
  const answering = (answer) => () =>
    Object.assign(site.server, { mode: "accept", answers: { other: answer } });
  const troubles = [
    () => (site.server.mode = "refuse"),
    () => (site.server.mode = "ignore"),
    answering({ packets: [], then: "hang" }),
    answering({ packets: [], then: "reset" }),
    answering({ raw: "HTTP/1.0 200 OK\r\n\r\n<ORBIT>", then: "reset" }),
    answering({ body: block(""), then: "hang" }),
    answering({ body: "", endless: "x".repeat(1400) }),
    () => stranger.connect("192.168.7.200", 6320),
    () => stranger.connect("192.168.7.200", 6320).forget(),
    () => stranger.connect("192.168.7.200", 6320).finish(),
    () => stranger.connect("192.168.7.200", 6320).reset(),
  ];
  const resets = site.hardware.ethernet.resets;
  for (let failure = 0; failure < 1000; failure++) {
    troubles[random(1)[0] % troubles.length]();
    site.board.ping("icmp");
    site
      .clear()
      .tap(undefined, 30)
      .wait(10 * random(1)[0]);
  }
  answering("PBKT=2000\nGRNT=01")();
  site.wait(300_000).console("HB=0");
  expect(site.wait(5000).hardware.ethernet.socketsInUse).toBe(STANDING_SOCKETS);
  expect(site.hardware.ethernet.resets).toBe(resets);
  site.clear().board.ping("tcp");
  expect(
    site
      .wait(2000)
      .tap()
      .server.requests.map(({ cmd }) => cmd),
  ).toEqual(["PG", "CO"]);
});
