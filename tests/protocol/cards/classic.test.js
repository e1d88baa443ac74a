const { createCard } = require("#sim/models/cards/catalogue");
const { APPLET, CHIPS, UID7, pattern, present, siteWith } = require("#support/cards");

const [KEY_A, KEY_B] = ["CB1234567890", "A637F128CCDC"];
const DATA = pattern(16);
// Either key reads the data blocks, and key B cannot be read back, so it can serve.
const BOTH_KEYS = "7F0788";
const ONLY_KEY_B = "0F00FF";

function classic({
  type = "classic1k",
  uid = "0E980F53",
  block = 4,
  sector = 1,
  access = BOTH_KEYS,
  ...rest
} = {}) {
  return {
    type,
    uid,
    blocks: { [block]: DATA },
    sectors: { [sector]: { keyA: KEY_A, keyB: KEY_B, access } },
    ...rest,
  };
}

describe.each(CHIPS)("on the %s", (chip) => {
  test.each([
    ["classicmini", "0E980F53", 0x12, 4],
    ["classic1k", "0E980F53", 0x0d, 3],
    ["classic1k", UID7, 0x3e, 15],
    ["classic4k", "0E980F53", 0xfe, 39],
  ])("a %s with UID %s gives block %i to either key", (type, uid, block, sector) => {
    const site = siteWith(chip, `MAUTH=1\nMKEY=A${KEY_A}\nMKEY=b${KEY_B}`);
    for (const key of "AB") {
      site.command(`MREAD=${key}${block.toString(16).padStart(2, "0")}`);
      expect(present(site, classic({ type, uid, block, sector }))).toEqual([DATA]);
    }
  });

  test("data follows mac, and comes before the inputs; COUT has none", () => {
    const site = siteWith(chip, `MAUTH=1\nMKEY=A${KEY_A}\nCO_INPUTS=1\nCOUT=1`);
    present(site, classic());
    expect(site.server.requests.map(({ line }) => line.replace(/.*&mac=[^&]*/, ""))).toEqual([
      `&data=${DATA}&contact1=1&contact2=1& HTTP/1.0`,
      "&contact1=1&contact2=1& HTTP/1.0",
    ]);
  });

  test("a factory-fresh card is read with the factory key", () => {
    expect(present(siteWith(chip, "MAUTH=1\nMREAD=A00"), "classic1k:0E980F53")).toEqual([
      expect.stringMatching(/^0E980F53CA/),
    ]);
  });

  test.each([
    ["a wrong key", `MKEY=A${KEY_B}`, classic(), "key A is wrong for block 4"],
    ["a block that the card lacks", `MKEY=A${KEY_A}\nMREAD=A80`, classic(), "there is no such block"],
    [
      "access bits that refuse",
      `MKEY=A${KEY_A}`,
      classic({ access: ONLY_KEY_B }),
      "do not let key A read block 4",
    ],
    ["a key B that can be read back", `MKEY=B${KEY_B}\nMREAD=B04`, classic({ access: "FF0780" }), "key B"],
  ])("%s gives the UID alone with MAUTH=1, and nothing with MAUTH=2", (_, commands, card, diagnostic) => {
    const site = siteWith(chip, `MAUTH=1\nCOUT=1\n${commands}`);
    expect([present(site, card), site.log]).toEqual([[undefined], [expect.stringContaining(diagnostic)]]);
    present(site.command("MAUTH=2"), card);
    expect([site.server.requests, site.log]).toEqual([[], [expect.stringContaining(diagnostic)]]);
  });

  test("after a wrong key the card is selected afresh, and PBKT holds", () => {
    const site = siteWith(chip, `MAUTH=2\nMKEY=A${KEY_B}`);
    site.board.hold(createCard(classic()));
    expect(site.wait(5000).log).toHaveLength(3);
    expect(
      site
        .command(`MKEY=A${KEY_A}`)
        .wait(2000)
        .server.of("CO")
        .map(({ query }) => query.data),
    ).toEqual([DATA]);
  });

  test("a card of another kind is reported with MAUTH=1, and not with MAUTH=2", () => {
    const site = siteWith(chip, "MAUTH=1");
    expect([present(site, `ntag213:${UID7}`), site.log]).toEqual([[undefined], []]);
    expect([present(site.command("MAUTH=2"), `desfire:${UID7}`), site.log]).toEqual([
      [],
      [`card ${UID7}: it is not of a kind that MAUTH asks for`],
    ]);
  });

  test("a Java card that emulates a Classic is read as one, or else has its applet selected", () => {
    const site = siteWith(chip, `MAUTH=2\nMKEY=A${KEY_A}\nJC_AID=${APPLET}`);
    const card = classic({ sak: "28", applets: [{ aid: APPLET, answers: {} }] });
    expect(present(site, card)).toEqual([DATA]);
    expect(present(site.command(`MKEY=A${KEY_B}`), card)).toEqual([undefined]);
  });

  test("MAUTH=2 never lets a UID through, even for a card that comes as the setting does", () => {
    for (let delayMs = 0; delayMs < 30; delayMs += 2) {
      const site = siteWith(chip, "RLY=0");
      site.board.clock.after(1000 * delayMs, () => site.board.typeLine("MAUTH=2"));
      site.tap(`ntag213:${UID7}`).wait(2500);
      const setAt = site.seen("console")[0].t;
      expect(site.seen("request").filter(({ t }) => t > setAt + 15)).toEqual([]);
    }
  });

  test("the keys and the mode survive a power cut", () => {
    const site = siteWith(chip, `MAUTH=2\nMKEY=A${KEY_A}\nMKEY=B${KEY_B}\nMREAD=B04`).boot();
    expect([present(site, classic()), present(site.command("MREAD=A04"), classic())]).toEqual([
      [DATA],
      [DATA],
    ]);
    expect(site.console("show").join()).not.toMatch(new RegExp(`${KEY_A}|${KEY_B}`));
  });
});

test.each([
  "MAUTH=5",
  "MAUTH=15",
  "MAUTH=256",
  "MKEY=CB1234567890",
  "MKEY=CCB1234567890",
  "MKEY=",
  "MREAD=04",
  "MREAD=A100",
])("%s is refused", (command) => {
  expect(siteWith("pn532").command(command).log).toEqual([
    expect.stringContaining(`skipped ${command.split("=")[0]}: it takes`),
  ]);
});
