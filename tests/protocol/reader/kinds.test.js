const { siteWithList } = require("#support/allow-list");
const { CHIPS, desfire, pattern, present, siteWith, UID7 } = require("#support/cards");
const { runningSite } = require("#support/site");

const BLANKS = ["classic1k", "ntag213", "iso4a", "desfire"].map((type) => `${type}:${UID7}`);
const kindsOf = (site, cards) => cards.flatMap((card) => (present(site, card), site.sent("CO", "kind")));

describe.each(CHIPS)("on a %s, CARDS", (chip) => {
  test.each([
    ["", [undefined, undefined, undefined, undefined]],
    ["classic", ["classic"]],
    ["NTAG , iso4a", ["ntag", "iso4a", "iso4a"]],
    ["desfire", ["desfire"]],
    ["classic,ntag,desfire,iso4a", ["classic", "ntag", "iso4a", "desfire"]],
    ["pkoc,iso15693", []],
  ])("=%s reports these kinds, and names them", (kinds, reported) => {
    expect(kindsOf(siteWith(chip, `CARDS=${kinds}`), BLANKS)).toEqual(reported);
  });

  test.each(["MAUTH=0", "MAUTH=2", "DF_UID=2"])(
    "=desfire with %s reports no copy of a DESFire's UID",
    (setting) => {
      const { card, commands } = desfire();
      const site = siteWith(chip, `${commands}\nCARDS=desfire\n${setting}`);
      expect(kindsOf(site, [...BLANKS, card])).toEqual(["desfire"]);
    },
  );
});

test("a copy of a listed DESFire's UID opens nothing offline, and the real card's CB has its kind", () => {
  const { card, commands } = desfire();
  const site = siteWithList([`LS_ADD=${UID7}`]).command(`${commands}\nMAUTH=2\nDF_UID=2\nCARDS=desfire`);
  site.play("server refuse");
  expect([...BLANKS, card].map((each) => (present(site, each), site.pulses("relay").length))).toEqual([
    0, 0, 0, 0, 1,
  ]);
  expect(site.play("server accept").command("RBM=1").wait(200).sent("CB", "kind")).toEqual(["desfire"]);
});

test("kind follows the other fields, is not in COUT, and an unknown kind changes nothing", () => {
  const { card, commands } = desfire();
  const site = siteWith("rc522", `${commands}\nCARDS=desfire\nCOUT=1`).command("CARDS=desfire,mifare");
  expect([site.log, site.settings().CARDS]).toEqual([[expect.stringContaining("skipped CARDS")], "desfire"]);
  present(site, card);
  expect(site.server.of("CO")[0].line).toContain(`&data=${pattern(16)}&kind=desfire& `);
  expect(site.sent("COUT", "kind")).toEqual([undefined]);
});

test.each([
  ["MAUTH=2", "a MIFARE Classic"],
  ["MAUTH=3", "an NTAG"],
  ["DF_UID=2", "any other card"],
  ["MAUTH=2\nCARDS=desfire,classic", "a MIFARE Classic"],
  ["MAUTH=2\nDF_UID=2\nCARDS=desfire", undefined],
  ["MAUTH=0", undefined],
])("with a DESFire key and %j, the reader warns once of %s", (settings, weaker) => {
  const commands = `${desfire().commands}\n${settings}`;
  const warning = `${weaker} with the same UID can pass for a DESFire; CARDS=desfire prevents that`;
  expect(runningSite().command(commands).command("DF_FID=1").log).toEqual(weaker ? [warning] : []);
});
