// Cards that come back from a halt, some under a new ID. One presentation is one visit.
const { createCard } = require("#sim/models/cards/catalogue");
const { APPLET, siteWith } = require("#support/cards");

const QUIET = "COUT=1\nPBKT=60000";
const RESTLESS = [
  ["pn532", "iso4b", "idle-after-type-a"],
  ["pn532", "iso4b", "new-id-after-type-a"],
  ["pn532", "iso4b", "new-id-after-halt"],
  ["pn532", "phone", "new-id-after-halt"],
  ["rc522", "phone", "new-id-after-halt"],
];

const reports = (site) => site.server.requests.map(({ cmd, query }) => `${cmd} ${query.uid}`);
const hexOf = ({ uid }) => Buffer.from(uid).toString("hex").toUpperCase();

describe.each(RESTLESS)("on the %s, a %s with the flaw %s", (chip, type, flaw) => {
  const restless = () => createCard({ type, uid: "11223344", flaw, applets: [{ aid: APPLET }] });
  // With an ID of the same sort, so that only its keeping it sets it apart.
  const steadyUid = "086B7C8D";
  const steady = `${type === "phone" ? "iso4a" : type}:${steadyUid}`;

  test.each(["", "MAUTH=1", `JC_AID=${APPLET}`])("comes and goes once each time, with %j", (commands) => {
    const site = siteWith(chip, `${QUIET}\n${commands}`);
    const card = restless();
    for (let presentations = 0; presentations < 2; presentations++) {
      const uid = hexOf(site.clear().board.hold(card));
      expect(reports(site.wait(500))).toEqual([`CO ${uid}`]);
      site.board.remove();
      expect([reports(site.wait(900)), site.log]).toEqual([[`CO ${uid}`, `COUT ${uid}`], []]);
    }
  });

  test.each([-200, 0, 200])("neither hides nor is hidden by a card that comes %i ms later", (laterMs) => {
    const site = siteWith(chip, QUIET);
    const cards = [restless(), createCard(steady)];
    site.board.hold(cards[laterMs < 0 ? 1 : 0]);
    site.wait(Math.abs(laterMs)).board.hold(cards[laterMs < 0 ? 0 : 1]);
    const arrivals = reports(site.wait(800));
    expect([arrivals.length, arrivals.includes(`CO ${steadyUid}`)]).toEqual([2, true]);
    site.clear().board.remove(cards[1]);
    expect(reports(site.wait(600))).toEqual([`COUT ${steadyUid}`]);
  });

  test("does not hide a Classic, whichever UID wins a collision", () => {
    const site = siteWith(chip, "PBKT=60000");
    site.board.hold(restless());
    for (const uid of ["00112233", "FF112233"]) {
      const classic = site.wait(150).clear().board.hold(`classic1k:${uid}`);
      expect(reports(site.wait(200))).toEqual([`CO ${uid}`]);
      site.board.remove(classic);
    }
  });
});

// It cannot be told from a second phone, so a repeat never borrows the earlier ID.
test.each(["pn532", "rc522"])("on the %s, a phone with ever new IDs repeats once in PBKT", (chip) => {
  const site = siteWith(chip, "COUT=1\nPBKT=600");
  const uids = site
    .tap(createCard({ type: "phone", uid: "11223344", flaw: "new-id-after-halt" }), 1800)
    .wait(300)
    .sent("CO");
  expect([uids.length, new Set(uids).size, site.sent("COUT")]).toEqual([3, 3, [uids[2]]]);
});

test("cards of both types that fall back to idle at each other's frames are not blamed for it", () => {
  const site = siteWith("pn532", QUIET);
  site.board.hold(createCard({ type: "classic1k", uid: "0E980F53", flaw: "idle-after-type-b" }));
  site.wait(100).board.hold(createCard({ type: "iso4b", uid: "11223344", flaw: "idle-after-type-a" }));
  expect([reports(site.wait(1000)), site.log]).toEqual([["CO 0E980F53", "CO 11223344"], []]);
});

test("a Type B card that takes another's place at any moment is a tap of its own", () => {
  const site = siteWith("pn532", "PBKT=0");
  for (let firstMs = 15; firstMs < 50; firstMs += 3) {
    site.clear().board.hold("iso4b:01020304");
    site.wait(firstMs).board.remove();
    expect(reports(site.tap("iso4b:0A0B0C0D", 100).wait(300))).toContain("CO 0A0B0C0D");
  }
});

test.each(["phone", "iso4b"])(
  "a %s that refuses its read and then draws a new ID is reported at once",
  (type) => {
    const site = siteWith("pn532", `${QUIET}\nJC_AID=${APPLET}`);
    const uid = hexOf(site.board.hold(createCard({ type, uid: "11223344", flaw: "new-id-after-halt" })));
    expect([reports(site.wait(600)), site.log]).toEqual([
      [`CO ${uid}`],
      [`card ${uid}: it refuses to select JC_AID (6A82)`],
    ]);
  },
);
