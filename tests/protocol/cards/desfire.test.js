const {
  CHIPS,
  DESFIRE_KEYS,
  DESFIRE_MODES,
  UID7,
  desfire,
  EVERY_WAY,
  SCHEMES,
  pattern,
  present,
  siteWith,
} = require("#support/cards");

const RECORDS = [pattern(10, 1), pattern(10, 2), pattern(10, 3)];

describe.each(CHIPS)("on the %s", (chip) => {
  test.each(EVERY_WAY)("%s, %s (legacy: %s) reads all five file types", (keyType, mode, legacyOnly) => {
    const files = [
      { data: pattern(100) },
      { type: "backup", data: pattern(28, 5) },
      { type: "value", value: 0x01020304 },
      { type: "linear", records: RECORDS },
      { type: "cyclic", records: RECORDS },
    ];
    const { card, commands } = desfire({ keyType, mode, legacyOnly, files });
    const site = siteWith(chip, commands);
    const read = (id, rest) => present(site.command(`DF_FID=${id}\nDF_FT=${id}\nDF_OFF=0\n${rest}`), card)[0];
    expect(read(0, "DF_OFF=90\nDF_DLEN=4")).toBe(pattern(100).slice(180, 188));
    expect(read(0, "DF_DLEN=0")).toBe(pattern(100));
    expect(read(1, "DF_DLEN=0")).toBe(pattern(28, 5));
    expect(read(2, "DF_DLEN=0")).toBe("04030201");
    expect(read(3, "DF_DLEN=10\nDF_NREC=2")).toBe(RECORDS[1] + RECORDS[2]);
    expect(read(3, "DF_DLEN=10\nDF_NREC=1\nDF_OFF=2")).toBe(RECORDS[0]);
    expect(read(4, "DF_DLEN=10\nDF_NREC=0")).toBe(RECORDS.join(""));
  });

  test.each(SCHEMES)(
    "with %s (legacy: %s) a wrong DF_COMM gives no data, with or without a length",
    (keyType, legacyOnly) => {
      for (const mode of DESFIRE_MODES) {
        const { card, commands } = desfire({ keyType, mode, legacyOnly, files: [{ data: pattern(20) }] });
        const site = siteWith(chip, commands);
        // After an EV1 authentication a plain answer is MACed too, so those two cannot be confused.
        const others = DESFIRE_MODES.filter(
          (other) => other !== mode && (legacyOnly || [mode, other].includes("enciphered")),
        );
        for (const other of others) {
          for (const length of [0, 20]) {
            site.command(`DF_COMM=${DESFIRE_MODES.indexOf(other)}\nDF_DLEN=${length}`);
            expect([present(site, card), site.log]).toEqual([
              [undefined],
              [expect.stringContaining("DF_COMM")],
            ]);
          }
        }
      }
    },
  );

  test("the largest read arrives whole, and a longer file is refused", () => {
    const { card, commands } = desfire({ files: [{ data: pattern(1025) }] });
    const site = siteWith(chip, `${commands}\nDF_DLEN=1024`);
    expect(present(site, card, 1000)).toEqual([pattern(1024)]);
    expect([present(site.command("DF_DLEN=0"), card, 1000), site.log]).toEqual([
      [undefined],
      [expect.stringContaining("longer than")],
    ]);
  });

  test("the AID may be written either way round", () => {
    const { card, commands } = desfire();
    expect(present(siteWith(chip, `${commands}\nDF_AID=60c3a4`), card)).toEqual([pattern(16)]);
  });

  test("a 16-byte key with equal halves is single DES", () => {
    const { card, commands } = desfire({ keyType: "des" });
    expect(present(siteWith(chip, `${commands}\nDF_KEY=04${DESFIRE_KEYS.des.key.repeat(2)}`), card)).toEqual([
      pattern(16),
    ]);
  });

  test("a free file is read without a key or with a right one, but not with a wrong one", () => {
    const { card, commands } = desfire({
      mode: "plain",
      files: [{ data: pattern(16), access: { read: "free" } }],
    });
    const site = siteWith(chip, "DF_AID=A4C360");
    const settings = ["", commands, `DF_KEY=00${pattern(16, 99)}`, "DF_KEYN=14"];
    expect(settings.map((each) => present(site.command(each), card)[0])).toEqual([
      pattern(16),
      pattern(16),
      undefined,
      pattern(16),
    ]);
  });

  test.each([
    ["DF_AID=010203", "it has no such application (A0)"],
    ["DF_FID=7", "no such file (F0)"],
    [`DF_KEY=00${pattern(16, 99)}`, "the key is wrong"],
    [`DF_KEY=05${pattern(24)}`, "cannot authenticate with key 1"],
    [`DF_KEY=01${pattern(24)}`, "no DESFire has those"],
    [`DF_KEY=02${pattern(32)}`, "no DESFire has those"],
    ["DF_KEY=", "needs a DF_KEY"],
    ["DF_KEYN=5", "no such key (40)"],
    ["DF_DLEN=17", "does not hold that much (BE)"],
    ["DF_FT=2", "is DF_FT right?"],
  ])("%s gives the UID alone, and tells the installer why", (mistake, diagnostic) => {
    const { card, commands } = desfire();
    const site = siteWith(chip, `${commands}\n${mistake}`);
    expect([present(site, card), site.log]).toEqual([[undefined], [expect.stringContaining(diagnostic)]]);
    expect(present(site.command(`${commands}\nDF_FID=0\nDF_DLEN=0\nDF_FT=0`), card)).toEqual([pattern(16)]);
  });

  test("another ISO 14443-4 card is no DESFire, and with MAUTH=2 only a read DESFire is reported", () => {
    const { card, commands } = desfire();
    const site = siteWith(chip, commands);
    expect([present(site, `iso4a:${UID7}`), site.log]).toEqual([
      [undefined],
      [`card ${UID7}: it is not a DESFire`],
    ]);
    expect([present(site.command("MAUTH=2"), `desfire:${UID7}`), present(site, card)]).toEqual([
      [],
      [pattern(16)],
    ]);
  });
});

describe("settings beyond the largest read", () => {
  test.each(["DF_DLEN=1025", "DF_FT=3\nDF_DLEN=100\nDF_NREC=11", "NEND=256"])("%j is refused", (commands) => {
    const site = siteWith("pn532");
    const before = site.settings();
    expect(site.command(commands).log.length).toBe(commands.split("\n").length);
    expect(site.settings()).toEqual(before);
  });

  test("are judged by what the whole reply leaves", () => {
    const site = siteWith("pn532", "DF_FT=3\nDF_DLEN=512\nDF_NREC=2").command("DF_DLEN=2\nDF_NREC=512");
    expect(site.console("DF_DLEN=3")).toEqual([expect.stringContaining("over the largest read, 1024 bytes")]);
    expect(site.settings()).toMatchObject({ DF_DLEN: "2", DF_NREC: "512" });
  });

  test("the data of waiting taps is bounded, and a tap that finds no room is signalled", () => {
    const { card, commands } = desfire({ files: [{ data: pattern(1024) }] });
    const site = siteWith("pn532", `${commands}\nPBKT=0\nHRTM=60`, {
      answers: { CO: { packets: [], then: "hang" } },
    });
    // It leaves during a read, which has to time out before its absence can end the visit.
    for (let tap = 0; tap < 6; tap++) site.tap(card, 700).wait(1000);
    expect(site.log.filter((line) => line.startsWith("gave up")).length).toBe(4);
  });
});
