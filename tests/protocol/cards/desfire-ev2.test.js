const { overheard, relayed } = require("#support/card-relay");
const { CHIPS, DESFIRE_MODES, desfire, pattern, present, siteWith } = require("#support/cards");

const RECORDS = [pattern(10, 1), pattern(10, 2), pattern(10, 3)];
const [GET_CARD_UID, READ_DATA] = [0x51, 0xbd];
const ev2 = (options) => desfire({ ev2: true, ...options });

describe.each(CHIPS)("on the %s", (chip) => {
  test.each(DESFIRE_MODES)("%s reads all five file types of an EV3, and the largest read", (mode) => {
    const files = [
      { data: pattern(1024) },
      { type: "backup", data: pattern(28, 5) },
      { type: "value", value: 0x01020304 },
      { type: "linear", records: RECORDS },
      { type: "cyclic", records: RECORDS },
    ];
    const { card, commands } = ev2({ mode, files, generation: "ev3" });
    const site = siteWith(chip, commands);
    const read = (id, rest) =>
      present(site.command(`DF_FID=${id}\nDF_FT=${id}\nDF_OFF=0\n${rest}`), card, 1000)[0];
    expect(read(0, "DF_OFF=90\nDF_DLEN=4")).toBe(pattern(100).slice(180, 188));
    expect(read(0, "DF_DLEN=0")).toBe(pattern(1024));
    expect(read(1, "DF_DLEN=0")).toBe(pattern(28, 5));
    expect(read(2, "DF_DLEN=0")).toBe("04030201");
    expect(read(3, "DF_DLEN=10\nDF_NREC=2")).toBe(RECORDS[1] + RECORDS[2]);
    expect(read(4, "DF_DLEN=10\nDF_NREC=0")).toBe(RECORDS.join(""));
  });

  test.each(["mac", "enciphered"])("in %s mode, no answer that was changed or replayed is taken", (mode) => {
    const { card, commands } = ev2({ mode, randomId: true, files: [{ data: pattern(70) }] });
    const site = siteWith(chip, `${commands}\nMAUTH=2`, { parts: { eeprom: false } });
    const recorded = [];
    const recording = relayed(card, (answer) => (recorded.push(answer), answer));
    // The selection, two steps of authentication, the UID, and the data in two frames.
    expect([present(site, recording), recorded.length]).toEqual([[pattern(70)], 6]);
    const flipped = (at) => (answer) => answer.map((byte, index) => byte ^ (index === at ? 0x10 : 0));
    for (let step = 1; step < recorded.length; step++) {
      const last = recorded[step].length - 3;
      const changes = [
        ...[0, last >> 1, last].map(flipped),
        // MACed data starts the same every time.
        ...(mode === "mac" && step === 4 ? [] : [() => recorded[step]]),
        (answer) => answer.subarray(1),
        (answer) => answer.subarray(-2),
      ];
      for (const change of changes) {
        let count = 0;
        const changing = relayed(card, (answer) => (count++ === step ? change(answer) : answer));
        expect([step, present(site, changing, 250), site.log.length]).toEqual([step, [], 1]);
      }
    }
    let count = 0;
    const replaying = relayed(card, () => recorded[count++]);
    expect([present(site, replaying), site.log]).toEqual([[], [expect.stringContaining("does not prove")]]);
    expect(present(site, card)).toEqual([pattern(70)]);
  });
});

test("an earlier answer of the same session does not pass for the data", () => {
  const { card, commands } = ev2({ randomId: true, files: [{ data: pattern(7) }] });
  const answers = {};
  const swapping = relayed(card, (answer, code) =>
    code === READ_DATA ? answers[GET_CARD_UID] : (answers[code] = answer),
  );
  const site = siteWith("pn532", commands);
  expect([present(site, swapping), site.log]).toEqual([[undefined], [expect.stringContaining("MAC")]]);
});

test.each(DESFIRE_MODES)("a %s file gives no data with another DF_COMM, with or without a length", (mode) => {
  // The last two are whole blocks, as cipher text is.
  const contents = [pattern(20), `${pattern(15)}80`, pattern(32)];
  const { card, commands } = ev2({ mode, files: contents.map((data) => ({ data })) });
  const site = siteWith("rc522", commands);
  for (const other of DESFIRE_MODES.filter((each) => each !== mode)) {
    for (const [id, { length: digits }] of contents.entries()) {
      for (const length of [0, digits / 2]) {
        site.command(`DF_COMM=${DESFIRE_MODES.indexOf(other)}\nDF_FID=${id}\nDF_DLEN=${length}`);
        expect([present(site, card), site.log]).toEqual([[undefined], [expect.stringContaining("DF_COMM")]]);
      }
    }
  }
});

test("MACed data that happens to decipher to right padding is not reported as deciphered", () => {
  const { card, commands } = ev2({ mode: "mac" });
  const site = siteWith("rc522", `${commands}\nDF_COMM=2\nMAUTH=2\nPBKT=0`, { parts: { eeprom: false } });
  site.board.hold(card);
  site.until(() => site.events.at(-1)?.text?.includes("two reads of it differ"), 120_000);
  expect(site.server.of("CO")).toEqual([]);
});

test("a file of unknown length is read twice only if its padding is too short to show its mode", () => {
  const lengths = [12, 13, 15, 16];
  const { card, commands } = ev2({ files: lengths.map((length) => ({ data: pattern(length) })) });
  const site = siteWith("rc522", commands);
  const reads = lengths.map((length, id) => {
    const heard = overheard(card);
    expect(present(site.command(`DF_FID=${id}`), heard.card)).toEqual([pattern(length)]);
    return heard.codes.filter((code) => code === "BD").length;
  });
  expect(reads).toEqual([1, 2, 2, 1]);
});

test("an EV2 card is read as an EV1 until DF_EV2 is set, and an EV1 card is not read once it is", () => {
  const { card, commands } = desfire({ generation: "ev2" });
  const site = siteWith("pn532", commands);
  const visit = (held) => {
    const heard = overheard(held);
    return [present(site, heard.card)[0], heard.codes.join(" ")];
  };
  expect(visit(card)).toEqual([pattern(16), "5A AA AF BD"]);
  site.command("DF_EV2=1");
  expect(visit(card)).toEqual([pattern(16), "5A 71 AF BD"]);
  expect(visit(desfire().card)).toEqual([undefined, "5A 71"]);
  expect(site.log).toEqual([expect.stringContaining("as DF_EV2 asks: it does not know the command (1C)")]);
});

test.each([
  [`DF_KEY=00${pattern(16, 99)}`, "the key is wrong"],
  [`DF_KEY=04${pattern(16)}`, "DF_EV2 needs an AES key, and DF_KEY is not one"],
  ["DF_KEYN=5", "no such key (40)"],
  ["DF_FID=7", "no such file (F0)"],
  ["DF_DLEN=17", "does not hold that much (BE)"],
])("%s gives the UID alone, and tells the installer why", (mistake, diagnostic) => {
  const { card, commands } = ev2();
  const site = siteWith("pn532", `${commands}\n${mistake}`);
  expect([present(site, card), site.log]).toEqual([[undefined], [expect.stringContaining(diagnostic)]]);
});
