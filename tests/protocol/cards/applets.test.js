const { createCard } = require("#sim/models/cards/catalogue");
const { block } = require("#support/orbit-server");
const { APPLET, CHIPS, UID7, pattern, present, siteWith } = require("#support/cards");

const GET = "80CA000000";
const applet = (answers, rest) => ({ aid: APPLET, answers, ...rest });
const cardWith = (type, answers, { workMs, ...rest } = {}) =>
  createCard({
    type,
    uid: type === "iso4a" ? UID7 : "0A0B0C0D",
    applets: [applet(answers, { workMs })],
    ...rest,
  });
const story = (site) =>
  site.server.requests.map(({ cmd, query }) => (query.data ? `${cmd} ${query.data}` : cmd));

/** The server sends these APDUs one by one, and then grants. */
function siteSending(chip, ...apdus) {
  const site = siteWith(chip, `JC_AID=${APPLET}\nCOUT=1`);
  const next = () => (apdus.length > 0 ? `JC_APDU=${apdus.shift()}` : "GRNT=01");
  site.server.answers = { CO: next, R_APDU: next };
  return site;
}

const KINDS = [
  ...CHIPS.flatMap((chip) => [
    [chip, "iso4a"],
    [chip, "phone"],
  ]),
  ["pn532", "iso4b"],
];

describe.each(KINDS)("on the %s, an %s", (chip, type) => {
  test("is reported once, answers each JC_APDU, and is held until it leaves", () => {
    const site = siteSending(chip, GET, "00B0000002");
    site.tap(cardWith(type, { [GET]: "CAFE9000" }), 7000).wait(2000);
    expect(story(site)).toEqual(["CO", "R_APDU CAFE9000", "R_APDU 6D00", "COUT"]);
    expect(new Set(site.server.requests.map(({ query }) => query.uid))).toEqual(
      new Set([site.seen("card")[0].uid]),
    );
    expect([site.lengths("relay"), site.log]).toEqual([[1000], []]);
  });

  test.each([71, 255, 258, 1024])("gives an answer of %i bytes whole, to an APDU of 261", (length) => {
    const [apdu, answer] = [`80E20000FF${pattern(255, 3)}00`, `${pattern(length - 2)}9000`];
    const site = siteSending(chip, apdu).tap(cardWith(type, { [apdu]: answer }), 1500);
    expect(site.server.of("R_APDU").map(({ query }) => query.data)).toEqual([answer]);
  });

  test("may take seconds, by asking for more time", () => {
    const site = siteSending(chip, GET).tap(cardWith(type, { [GET]: "9000" }, { workMs: 1500 }), 5000);
    expect(story(site)).toContain("R_APDU 9000");
  });

  test("without the applet is reported by its UID, and is not held", () => {
    const site = siteSending(chip, GET).tap(`${type}:0A0B0C0D`).wait(500);
    expect(story(site)).toEqual(["CO", "COUT"]);
    expect(site.log).toEqual([
      expect.stringContaining("refuses to select JC_AID (6A82)"),
      expect.stringContaining("skipped JC_APDU"),
    ]);
  });
});

describe.each(CHIPS)("on the %s", (chip) => {
  test("a card with a 40-byte ATS and the smallest frames is served", () => {
    const ats = `2870807002${pattern(35)}`;
    const apdu = `80E2000040${pattern(64)}`;
    const site = siteSending(chip, apdu).tap(cardWith("iso4a", { [apdu]: "9000" }, { ats }), 1000);
    expect(story(site)).toContain("R_APDU 9000");
  });

  test("a phone has a new UID at each tap, and one CO however long it rests", () => {
    const site = siteWith(chip, "PBKT=60000");
    const phone = createCard("phone:01020304");
    const uids = site
      .tap(phone, 3000)
      .wait(300)
      .tap(phone, 3000)
      .server.of("CO")
      .map(({ query }) => query.uid);
    expect([uids, new Set(uids).size]).toEqual([
      [expect.stringMatching(/^08/), expect.stringMatching(/^08/)],
      2,
    ]);
  });

  test("an APDU meant for one card never reaches the next", () => {
    const site = siteWith(chip, `JC_AID=${APPLET}`);
    site.server.answers.CO = ({ query }) =>
      query.uid === UID7 ? { body: block(`JC_APDU=${GET}`), delayMs: 1500 } : "";
    site
      .tap(cardWith("iso4a", {}))
      .wait(500)
      .tap(cardWith("phone", { [GET]: "9000" }), 3000);
    expect([story(site), site.log]).toEqual([
      ["CO", "CO"],
      ["skipped JC_APDU: the card that it is for is not being held"],
    ]);
  });

  test("other cards are read again once the held one has left", () => {
    const site = siteSending(chip).tap(cardWith("iso4a", {})).wait(300);
    expect(present(site, "classic1k:0E980F53")).toEqual([undefined]);
  });
});

describe("Type B", () => {
  test("cards are reported by their PUPI, come and go, and share the field with each other and Type A", () => {
    const site = siteWith("pn532", "COUT=1\nPBKT=60000");
    const cards = ["iso4b:0A0B0C0D", "iso4b:01020304", "classic1k:0E980F53"].map((card) =>
      site.board.hold(card),
    );
    const reports = () =>
      site
        .wait(2000)
        .server.requests.splice(0)
        .map(({ cmd, query }) => `${cmd} ${query.uid}`)
        .sort();
    expect(reports()).toEqual(["CO 01020304", "CO 0A0B0C0D", "CO 0E980F53"]);
    site.board.remove(cards[0]);
    expect(reports()).toEqual(["COUT 0A0B0C0D"]);
  });

  test("is not seen by the RC522", () => {
    expect(present(siteWith("rc522"), "iso4b:0A0B0C0D")).toEqual([]);
  });
});
