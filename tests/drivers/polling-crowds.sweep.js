// Several cards in the field at once: wallets, and good cards beside ones that break the rules.
const { createCard } = require("#sim/models/cards/catalogue");
const { APPLET, CHIPS, UID7, desfire, pattern, siteWith } = require("#support/cards");

const QUIET = "COUT=1\nPBKT=60000";
const DIAGNOSTICS = {
  wakes: "it does not stay halted, which slows the search for other cards",
  "ignores-halt": "it does not stay halted, which slows the search for other cards",
  "wrong-bcc": "the check byte of its UID is wrong, so it is not read",
  "garbled-sak": "it does not finish being selected, so it is not read",
  "no-sak": "it does not finish being selected, so it is not read",
  "endless-uid": "it does not finish being selected, so it is not read",
};
const FLAWS = Object.keys(DIAGNOSTICS);

const classic = (uid, rest) => createCard({ type: "classic1k", uid, blocks: { 4: pattern(16, 2) }, ...rest });
const requestsAbout = (site, uid) =>
  site.server.requests.filter(({ query }) => query.uid === uid).map(({ cmd, query }) => query.data ?? cmd);
const hexOf = ({ uid }) => Buffer.from(uid).toString("hex").toUpperCase();

/** Holds both cards, the bad one `leadMs` before the good, and takes the good one away first. */
function holdTogether(site, good, bad, leadMs, holdMs = 200) {
  site.clear().board.hold(leadMs < 0 ? good : bad);
  site.wait(Math.abs(leadMs)).board.hold(leadMs < 0 ? bad : good);
  const whileHeld = requestsAbout(site.wait(holdMs), hexOf(good));
  site.board.remove(good);
  const afterwards = requestsAbout(site.wait(400), hexOf(good)).slice(whileHeld.length);
  site.board.remove();
  site.wait(300);
  return { whileHeld, afterwards, log: site.log };
}

describe.each(CHIPS)("on the %s", (chip) => {
  describe.each(FLAWS)("beside a card with the flaw %s", (flaw) => {
    test("a good card comes and goes, whichever UID wins and whichever came first, and the other is named once", () => {
      const site = siteWith(chip, QUIET);
      for (const [good, bad] of [
        ["5A6B7C8D", "5B6B7C8D"],
        ["5B6B7C8D", "5A6B7C8D"],
      ]) {
        for (const leadMs of [-30, 0, 30]) {
          const seen = holdTogether(site, classic(good), classic(bad, { flaw }), leadMs);
          const name = flaw === "endless-uid" ? `${bad.slice(2)}...` : bad;
          expect({ good, leadMs, ...seen }).toEqual({
            ...{ good, leadMs, whileHeld: ["CO"], afterwards: ["COUT"] },
            log: [`card ${name}: ${DIAGNOSTICS[flaw]}`],
          });
          expect(requestsAbout(site, bad)).toEqual(
            DIAGNOSTICS[flaw].includes("halted") ? ["CO", "COUT"] : [],
          );
        }
      }
    });

    test("a good card gives its data, even if their long UIDs start alike", () => {
      const { card, commands } = desfire();
      const site = siteWith(chip, `${QUIET}\nMAUTH=208\nNEND=7\n${commands}`);
      const ntag = createCard({ type: "ntag213", uid: UID7, pages: { 4: pattern(16, 4) } });
      for (const [good, data, bad] of [
        [card, pattern(16), "04A1B2C2D4E580"],
        [classic(UID7), pattern(16, 2), "04A0B2C3D4E580"],
        [ntag, pattern(16, 4), "04A1B2C4D4E580"],
      ]) {
        expect(holdTogether(site, good, classic(bad, { flaw }), 0, 700)).toEqual({
          whileHeld: [data],
          afterwards: ["COUT"],
          log: [expect.stringMatching(`^card 04A.*: ${DIAGNOSTICS[flaw]}`)],
        });
      }
    });
  });

  test("a good card is found wherever its UID lies among three bad ones", () => {
    const site = siteWith(chip, QUIET);
    const uids = ["10000000", "11000000", "12000000", "13000000"];
    for (const good of uids) {
      const others = uids.filter((uid) => uid !== good);
      others.forEach((uid, index) => site.board.hold(classic(uid, { flaw: FLAWS[2 * index] })));
      site.clear().wait(1500).board.hold(classic(good));
      expect([requestsAbout(site.wait(1000), good), site.wait(2000).log.length]).toEqual([["CO"], 3]);
      site.board.remove();
      site.wait(500);
    }
  });

  test("a bad card is not named again for as long as it stays, though other cards are read meanwhile", () => {
    const site = siteWith(chip, "MAUTH=1\nPBKT=300");
    site.board.hold(classic("11223344", { flaw: "wrong-bcc" }));
    site.board.hold(classic("5A6B7C8D"));
    expect(requestsAbout(site.wait(2000), "5A6B7C8D").length).toBeGreaterThan(5);
    expect(site.log).toEqual([`card 11223344: ${DIAGNOSTICS["wrong-bcc"]}`]);
  });

  test("a good card is not blamed for losing its power now and then, or for being read again and again", () => {
    const site = siteWith(chip, "PBKT=60000");
    const card = site.board.hold(classic("5A6B7C8D"));
    for (let dips = 0; dips < 12; dips++) {
      site.wait(90);
      card.losePower();
    }
    expect(site.command("MAUTH=1\nPBKT=0").wait(1000).log).toEqual([]);
  });

  test("each card of a wallet is read once, and its going is noticed", () => {
    const site = siteWith(chip, `${QUIET}\nMAUTH=1\nJC_AID=${APPLET}\n${desfire().commands}`);
    for (const [first, second] of [
      ["5A6B7C8D", "11223344"],
      ["11223344", "5A6B7C8D"],
      ["04A1B2C3D4E581", "04A1B2C3D4E582"],
    ]) {
      for (const gapMs of [0, 30]) {
        site.clear();
        for (const card of [classic(first), createCard(`iso4a:${second}`), desfire().card]) {
          site.board.hold(card);
          site.wait(gapMs);
        }
        site.wait(900).board.remove();
        site.wait(400);
        expect([first, second, UID7].map((uid) => requestsAbout(site, uid))).toEqual([
          [pattern(16, 2), "COUT"],
          ["CO", "COUT"],
          [pattern(16), "COUT"],
        ]);
        expect(site.log).toEqual([expect.stringContaining(`card ${second}: it is not a DESFire`)]);
      }
    }
  });
});

describe.each(["wakes", "ignores-halt", undefined])("beside a Type B card with the flaw %s", (flaw) => {
  const other = () => createCard({ type: "iso4b", uid: "11223344", flaw });
  const named = flaw ? [`card 11223344: ${DIAGNOSTICS[flaw]}`] : [];

  test.each(["iso4b:5A6B7C8D", "classic1k:5A6B7C8D"])("%s comes and goes once", (good) => {
    const site = siteWith("pn532", QUIET);
    for (const leadMs of [-100, 0, 100]) {
      const seen = holdTogether(site, createCard(good), other(), leadMs, 800);
      expect(seen).toEqual({ whileHeld: ["CO"], afterwards: ["COUT"], log: named });
      expect(requestsAbout(site, "11223344")).toEqual(["CO", "COUT"]);
    }
  });

  test("another Type B card's applet answers", () => {
    const answers = { CO: ({ query }) => (query.uid === "5A6B7C8D" ? "JC_APDU=80CA0000" : "") };
    const site = siteWith("pn532", `${QUIET}\nJC_AID=${APPLET}`, { answers });
    const applets = [{ aid: APPLET, answers: { "80CA0000": `${pattern(40)}9000` } }];
    site.board.hold(other());
    site.wait(300).board.hold(createCard({ type: "iso4b", uid: "5A6B7C8D", applets }));
    expect(requestsAbout(site.wait(1000), "5A6B7C8D")).toEqual(["CO", `${pattern(40)}9000`]);
  });

  test("another Type B card that refuses the applet is not taken to have left", () => {
    const site = siteWith("pn532", `${QUIET}\nJC_AID=${APPLET}`);
    site.board.hold(other());
    site.wait(600).clear().board.hold("iso4b:5A6B7C8D");
    expect(site.wait(1000).log).toEqual(["card 5A6B7C8D: it refuses to select JC_AID (6A82)"]);
  });
});

// It misses the first request after each selection, and a round of checks can fall between two such silences.
test.each(CHIPS)("on the %s, a card that ignores a halt is named whatever the length of its UID", (chip) => {
  const site = siteWith(chip, `${QUIET}\nCARDS=classic`);
  for (const uid of ["5B6B7C8D", UID7, "123456789ABCDEF01234"]) {
    site
      .clear()
      .tap(classic(uid, { flaw: "ignores-halt" }), 400)
      .wait(400);
    expect(site.log).toEqual([`card ${uid}: ${DIAGNOSTICS["ignores-halt"]}`]);
  }
});
