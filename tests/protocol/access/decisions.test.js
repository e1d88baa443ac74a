const { admitted, cardsNumbered, digestOf, siteWithList, uidOf } = require("#support/allow-list");
const { desfire, pattern, UID7 } = require("#support/cards");
const { startSigning } = require("#support/signing");
const { CARD, UID } = require("#support/site");

const STRANGER = "classic1k:0BADCAFE";
const listed = (options) => siteWithList([`LS_ADD=${UID}`], options);
const failureAt = (site) => site.seen("log").find(({ text }) => text.startsWith("CO to")).t;

function goOffline(site) {
  site.server.mode = "refuse";
  site.tap(STRANGER).until(() => site.log.some((line) => line.startsWith("offline")));
  return site.wait(2000).clear();
}

/** `[uid, decision]` for each tap in the log. */
function replay(site) {
  site.server.mode = "accept";
  const replayed = site.clear().command("RBM=1").wait(1000).server.of("CB");
  return replayed.map(({ query }) => [query.uid, query.decision]);
}

test("while the server answers, it decides", () => {
  const site = listed().tap();
  expect([site.pulses("relay"), replay(site)]).toEqual([[], []]);
});

test.each([
  ["refuses the connection", (site) => (site.server.mode = "refuse"), 0],
  ["ignores it", (site) => (site.server.mode = "ignore"), 0],
  ["never replies", (site) => (site.server.answers.CO = { packets: [], then: "hang" }), 1],
  ["has a fault", (site) => (site.server.answers.CO = { status: 503 }), 1],
  ["redirects", (site) => (site.server.answers.CO = { status: 301 }), 1],
  ["limits its rate", (site) => (site.server.answers.CO = { status: 429 }), 1],
])("when the server %s, a listed card opens the door at its first failure", (_, spoil, sent) => {
  const site = listed();
  spoil(site);
  site.tap().wait(9000);
  expect([site.lengths("relay"), site.server.of("CO").length]).toEqual([[1000], sent]);
  expect(site.pulses("relay")[0].at - failureAt(site)).toBeLessThan(100);
  expect(replay(site)).toEqual([[UID, "granted"]]);
});

test.each([
  ["offline", goOffline],
  ["without a link", (site) => site.play("cable out", "wait 2s")],
  ["after its heartbeats have failed", (site) => ((site.server.mode = "ignore"), site.wait(110_000))],
  ["behind a tap that is failing", (site) => ((site.server.mode = "ignore"), site.tap(STRANGER).wait(7000))],
])("a reader that is %s opens at once, however slow its SD card", (_, prepare) => {
  const site = listed();
  prepare(site);
  site.hardware.sdCard.faults.isSlow = true;
  site.tap("classic1k:00000009", 60).clear().tap().wait(1000);
  expect(site.pulses("relay")[0].at - site.seen("card")[0].t).toBeLessThan(100);
});

test("an opening that has been ended before its record is written is not shown as a success", () => {
  const site = goOffline(listed());
  site.hardware.sdCard.faults.isSlow = true;
  site.tap(CARD, 60).console("DENY");
  expect([site.wait(3000).pulses("relay").length, site.pulses("green")]).toEqual([1, []]);
  site.hardware.sdCard.faults.isSlow = false;
  expect(site.wait(2000).tap().pulses("green")).toHaveLength(1);
});

test("a card that waits behind another's first try opens when that fails", () => {
  const site = listed();
  site.server.mode = "ignore";
  site.tap(STRANGER).tap().wait(30_000);
  expect(Math.abs(site.pulses("relay")[0].at - failureAt(site))).toBeLessThan(100);
  expect([site.lengths("relay"), replay(site).map(([, decision]) => decision)]).toEqual([
    [1000],
    ["unlisted", "granted"],
  ]);
});

test("an unlisted card keeps its tries, and the server may still let it in", () => {
  const site = listed();
  site.server.mode = "refuse";
  site.server.answers.CO = "GRNT=02";
  site.tap(STRANGER, 60).server.mode = "accept";
  expect([site.wait(3000).lengths("relay"), replay(site)]).toEqual([[2000], []]);
});

test("a server that has come back decides the very next tap, even with no heartbeats", () => {
  const site = listed();
  site.server.mode = "refuse";
  site.wait(100_000).console("HB=0");
  site.server.mode = "accept";
  site.clear().tap().wait(2000).tap().wait(2000);
  expect([site.pulses("relay").length, site.server.of("CO").length]).toEqual([0, 2]);
});

test("one that has come back, and is too far away to be quick, decides from the second", () => {
  const site = listed().play("server refuse", "wait 100s", "console HB=0", "server accept", "lan delay 50ms");
  site.clear().tap().wait(2000).tap().wait(2000);
  expect([site.pulses("relay").length, site.server.of("CO").length]).toEqual([1, 1]);
});

test.each(["LS", "SW", "HB", "PU", "CB", "COUT"])(
  "a server that fails on every %s still decides taps",
  (cmd) => {
    const site = listed().play("server refuse", `tap ${STRANGER}`, "wait 3s", "server accept");
    Object.assign(site.server.answers, { PU: "", HB: "LS_VER=2", PG: "RBM=1", [cmd]: { status: 500 } });
    site.boot().command("RBM=1\nHB=3\nCOUT=1\nPROBE=2").clear();
    for (let round = 0; round < 6; round++)
      site.play(`input 1 ${round % 2 ? "high" : "low"}`, "wait 11s", `tap ${CARD}`);
    expect([site.pulses("relay"), site.server.of("CO").length]).toEqual([[], 6]);
    expect(site.server.of(cmd).length).toBeGreaterThan(2);
  },
);

test("a server that chokes on one card still decides the next", () => {
  const site = listed();
  site.server.answers.CO = ({ query }) => (query.uid === UID ? "DENY" : { status: 500, delayMs: 200 });
  site.play(
    `tap ${STRANGER} + ${CARD}`,
    "wait 2s",
    `hold ${STRANGER}`,
    "wait 50ms",
    `tap ${CARD}`,
    "wait 2s",
  );
  expect([site.pulses("relay"), site.server.of("CO").length]).toEqual([[], 4]);
});

test.each([false, true])("a tap that is refused is not put to the list (signed: %s)", (isSigned) => {
  const site = listed();
  if (isSigned) startSigning(site).list.publish().clear();
  site.server.answers.CO = { status: 403 };
  for (let tap = 0; tap < 4; tap++) site.tap().wait(2000);
  expect([site.pulses("relay"), site.pulses("green"), site.failureSignals]).toEqual([[], [], 4]);
  // Anyone could have forged the refusal of a signed tap, so that one still waits.
  expect(site.status("log")).toBe(
    `online, ${isSigned ? "4 waiting, 0" : "0 waiting, 4"} set aside, 0 damaged`,
  );
});

test("a crowd that overflows the queue of a slow server is not put to the list, nor shown success", () => {
  const site = siteWithList(cardsNumbered(20)).command("HRTM=30");
  site.server.answers.CO = { body: "", delayMs: 20_000 };
  for (let index = 0; index < 17; index++) site.tap(`classic1k:${uidOf(index)}`, 50);
  expect([site.wait(2000).pulses("relay"), site.pulses("green"), replay(site).length]).toEqual([[], [], 17]);
});

test.each(["OFLE=1", "OFLE=0"])("with %s, an opening is on record before the relay moves", (setting) => {
  const site = listed().command(setting).wait(500).play("server ignore", `tap ${STRANGER}`, `tap ${CARD}`);
  site
    .until(() => site.isOn("relay"))
    .play("power off", "server accept")
    .boot();
  expect(replay(site).at(-1)).toEqual([UID, "granted"]);
});

test("an opening goes on record without waiting for an earlier tap's slow answer", () => {
  const site = listed();
  site.server.answers.CO = ({ query }) => (query.uid === UID ? { status: 500 } : { delayMs: 5000 });
  site.tap(STRANGER).board.hold(CARD);
  site
    .until(() => site.isOn("relay"))
    .play("power off", "remove")
    .boot();
  expect(replay(site)).toEqual([[UID, "granted"]]);
});

test("nobody is let in who has waited so long as to have gone", () => {
  const site = listed();
  site.server.answers.CO = ({ query }) =>
    query.uid === UID ? { status: 500, delayMs: 5800 } : { delayMs: 5800 };
  for (let index = 0; index < 4; index++) site.tap(`classic1k:${uidOf(index)}`, 50);
  site.tap().wait(13_000);
  expect([site.pulses("relay"), replay(site)]).toEqual([[], [[UID, "late"]]]);
});

test("an entry lasts until its expiry, and needs the clock", () => {
  const [a, b] = [uidOf(1), uidOf(2)];
  const site = siteWithList([`LS_ADD=${a}, 2026-03-04 06:00:00`, `LS_ADD=${b.toLowerCase()}`]);
  expect(admitted(site.command("CK=2026-03-04 05:59:59"), [a])).toEqual([a]);
  expect(admitted(site.command("CK=2026-03-04 06:00:00"), [a, b])).toEqual([b]);
  site.server.answers.PU = "";
  expect(admitted(site.boot(), [a, b])).toEqual([b]);
  expect(replay(site).map(([, decision]) => decision)).toEqual([
    "granted",
    "expired",
    "granted",
    "noclock",
    "granted",
  ]);
});

test("an entry with a digest needs the card's data as well as its UID", () => {
  const { card, commands } = desfire();
  const site = siteWithList([`LS_ADD=${UID7},,${digestOf(UID7, pattern(16))}`]).command(commands);
  goOffline(site);
  const otherData = desfire({ files: [{ data: pattern(16, 9) }] }).card;
  const opens = (each) => site.clear().tap(each).wait(1200).pulses("relay").length;
  expect([card, otherData, `ntag213:${UID7}`].map(opens)).toEqual([1, 0, 0]);
  expect(
    replay(site)
      .slice(1)
      .map(([, decision]) => decision),
  ).toEqual(["granted", "baddata", "baddata"]);
});

test("a refusal shows OFDENY, and a grant OFUI", () => {
  const site = goOffline(listed());
  const shown = (card) =>
    ["green", "red"].map(
      (
        (seen) => (led) =>
          seen.pulses(led).length
      )(site.clear().tap(card).wait(2000)),
    );
  expect([shown(CARD), shown(STRANGER)]).toEqual([
    [1, 0],
    [0, 2],
  ]);
});

test("the list works with no SD card, and after a start with no server", () => {
  const site = siteWithList(cardsNumbered(3)).command("OFLE=0").wait(500).play("sd out");
  site.server.mode = "refuse";
  expect(admitted(site.boot().wait(3000), [uidOf(7), uidOf(2)])).toEqual([uidOf(2)]);
  expect(site.pulses("red")).toEqual([]);
});

test("OFGRNT=0 opens for nobody, and RLY=0 leaves the relay alone", () => {
  expect(admitted(listed().command("OFGRNT=0"), [UID])).toEqual([]);
  expect(admitted(listed().command("RLY=0"), [UID])).toEqual([]);
});
