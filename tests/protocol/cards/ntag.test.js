const { createCard } = require("#sim/models/cards/catalogue");
const { CHIPS, UID7, pattern, present, siteWith } = require("#support/cards");

const DATA = pattern(48);
const tag = (rest) => createCard({ type: "ntag213", uid: UID7, pages: { 4: DATA }, ...rest });
const locked = (rest) => tag({ password: "11223344", pack: "ABCD", auth0: 6, protectReads: true, ...rest });
const UNLOCK = "MAUTH=4\nNPWD=11223344\nNPACK=abcd\nNSTART=4\nNEND=15";

const isPassword = ({ bytes }) => bytes[0] === 0x1b && bytes.length === 7;

function intercept(card, listener) {
  const hear = card.hear.bind(card);
  card.hear = (frame) => listener(frame, hear);
}

describe.each(CHIPS)("on the %s", (chip) => {
  test.each(["ntag213", "ntag215", "ntag216", "ultralight"])("an %s gives any run of pages", (type) => {
    const site = siteWith(chip, "MAUTH=3");
    for (const [first, last] of [
      [4, 4],
      [5, 7],
      [4, 8],
      [15, 15],
      [4, 15],
    ]) {
      site.command(`NSTART=${first}\nNEND=${last}`);
      expect(present(site, tag({ type }))).toEqual([DATA.slice(8 * (first - 4), 8 * (last - 3))]);
    }
  });

  test("a whole NTAG216 is read within an ordinary tap", () => {
    const site = siteWith(chip, "MAUTH=3\nNSTART=0\nNEND=230");
    const [data] = present(site, tag({ type: "ntag216", pages: { 4: pattern(888) } }), 300);
    expect([data.length / 2, data.slice(0, 6), data.slice(32, 32 + 2 * 888)]).toEqual([
      924,
      "04A1B2",
      pattern(888),
    ]);
    expect(site.lengths("relay")).toEqual([1000]);
  });

  test.each([
    ["past the end of an NTAG", "NSTART=43\nNEND=45", () => tag()],
    ["past the end of an Ultralight", "NSTART=14\nNEND=16", () => tag({ type: "ultralight" })],
    ["past the protection boundary", "NSTART=4\nNEND=6", () => locked()],
    ["that ends before it starts", "NSTART=6\nNEND=5", () => tag()],
  ])("a read %s gives no data, though READ would wrap", (_, range, create) => {
    const site = siteWith(chip, `MAUTH=3\n${range}`);
    expect([present(site, create()), site.log]).toEqual([
      [undefined],
      [expect.stringMatching(/pages \d+ to \d+ are|NEND is before/)],
    ]);
  });

  test("the password opens protected pages, and key A serves until there is one", () => {
    expect(present(siteWith(chip, UNLOCK), locked())).toEqual([DATA]);
    expect(present(siteWith(chip, `${UNLOCK}\nNPWD=\nMKEY=A112233440000`), locked())).toEqual([DATA]);
    expect(present(siteWith(chip, `${UNLOCK}\nMKEY=A000000000000`), locked())).toEqual([DATA]);
  });

  test("a wrong PACK gives no data", () => {
    const site = siteWith(chip, `${UNLOCK}\nNPACK=CDAB`);
    expect([present(site, locked()), site.log]).toEqual([
      [undefined],
      [`card ${UID7}: its PACK is not NPACK`],
    ]);
  });

  test("a wrong password is tried once a presentation, however long, and even across a chip fault", () => {
    const site = siteWith(chip, `${UNLOCK}\nNPWD=44332211`);
    const card = locked({ authLimit: 3 });
    site.board.clock.after(3_000_000, () => site.hardware.nfc.inject("brown-out"));
    expect([present(site, card, 9000), card.wrongPasswords]).toEqual([Array(5).fill(undefined), 1]);
    expect([present(site, card), card.wrongPasswords]).toEqual([[undefined], 2]);
    expect(present(site.command("NPWD=11223344"), card)).toEqual([DATA]);
  });

  describe.each(["loseAnswer", "corruptAnswer", "loseCommand", "corruptCommand"])(
    "with %s at a frame near the password",
    (fault) => {
      // Selecting a 7-byte UID takes frames 0 to 4.
      const frames = Array.from({ length: 5 }, (_, index) => 4 + index);

      test("a tag that has the password is read", () => {
        const site = siteWith(chip, UNLOCK);
        for (const frame of frames) {
          site.hardware.field[fault](frame);
          expect([frame, present(site, locked({ auth0: 0 })), site.log]).toEqual([frame, [DATA], []]);
        }
      });

      test.each([false, true])(
        "a stranger's tag counts one wrong password (it refuses silently: %s)",
        (refusesSilently) => {
          const site = siteWith(chip, `${UNLOCK}\nPBKT=150`);
          for (const frame of frames) {
            const card = locked({ password: "55667788", refusesSilently });
            site.hardware.field[fault](frame);
            present(site, card);
            expect([frame, card.wrongPasswords]).toEqual([frame, 1]);
          }
        },
      );
    },
  );

  test.each([
    [false, "it does not accept the password"],
    [true, "it does not answer the password; either that is wrong or the tag is too far away"],
  ])("only a tag's own refusal blames the password (it refuses silently: %s)", (refusesSilently, problem) => {
    const site = siteWith(chip, UNLOCK);
    present(site, locked({ password: "55667788", refusesSilently }));
    expect(site.log).toEqual([`card ${UID7}: ${problem}`]);
  });

  test("a tag that drops out for 60 ms just as the password is sent is read when it is back", () => {
    const site = siteWith(chip, `${UNLOCK}\nMAUTH=160\nPBKT=100`);
    const card = locked();
    let deafUntilMs;
    intercept(card, (frame, hear) => {
      if (isPassword(frame) && deafUntilMs === undefined) deafUntilMs = site.now + 60;
      return site.now < deafUntilMs ? card.losePower() : hear(frame);
    });
    expect(present(site, card)).toContain(DATA);
  });

  test("a tag that never answers the password, yet stays selected, gets it three times in a visit", () => {
    const site = siteWith(chip, `${UNLOCK}\nPBKT=150`);
    const card = locked();
    let passwords = 0;
    intercept(card, (frame, hear) => (isPassword(frame) ? void passwords++ : hear(frame)));
    present(site, card, 1000);
    expect(passwords).toBe(3);
  });

  test("a tag that has accepted the password is not given up on for a later silence", () => {
    const site = siteWith(chip, `${UNLOCK}\nPBKT=150`);
    const card = locked();
    let passwords = 0;
    intercept(card, (frame, hear) =>
      isPassword(frame) && ++passwords === 2 ? card.losePower() : hear(frame),
    );
    expect([new Set(present(site, card, 1000)), site.log]).toEqual([new Set([DATA]), []]);
  });

  test.each([
    [240, [[DATA], [pattern(16)], [undefined], [undefined]]],
    [224, [[DATA], [pattern(16)], [], []]],
    [208, [[undefined], [pattern(16)], [undefined], [undefined]]],
    [160, [[DATA], [], [], []]],
    [16, [[undefined], [undefined], [undefined], [undefined]]],
  ])(
    "the bitmap %i treats a locked NTAG, a Classic, a stranger's Classic and a phone as the guide says",
    (mauth, expected) => {
      const site = siteWith(chip, `${UNLOCK}\nMAUTH=${mauth}`);
      const classic = { type: "classic1k", uid: "0E980F53", blocks: { 4: pattern(16) } };
      const stranger = { ...classic, sectors: { 1: { keyA: "000000000001" } } };
      expect([locked(), classic, stranger, "phone:01020304"].map((card) => present(site, card))).toEqual(
        expected,
      );
    },
  );
});
