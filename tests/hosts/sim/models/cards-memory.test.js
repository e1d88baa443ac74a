// MIFARE Classic and NTAG, through the PN532's commands.
const { pn532Bench } = require("#support/pn532-bench");

const LIST = "4A 01 00";

function selected(description) {
  const bench = pn532Bench(description);
  bench.ask(LIST);
  return bench;
}

describe("a MIFARE Classic", () => {
  const [UID, KEY_A, KEY_B, FACTORY] = ["0E980F53", "A0A1A2A3A4A5", "B0B1B2B3B4B5", "FFFFFFFFFFFF"];
  const DATA = "00112233445566778899AABBCCDDEEFF";
  const classic = (access, more) => ({
    type: "classic1k",
    uid: UID,
    blocks: { 4: DATA },
    sectors: { 1: { keyA: KEY_A, keyB: KEY_B, access } },
    ...more,
  });
  const authenticate = (key, block = "04") => `40 01 ${key === KEY_B ? 61 : 60} ${block} ${key} ${UID}`;

  test.each([
    ["FF0780", "rw", ""],
    ["7F0788", "rw", "rw"],
    ["787788", "r", "rw"],
    ["0F078F", "r", "r"],
    ["0F00FF", "", "rw"],
    ["7870F8", "", "r"],
    ["00F0FF", "", ""],
  ])("with the access bits %s gives key A '%s' and key B '%s'", (access, ...expected) => {
    const may = (key, command, reply) => {
      const { ask } = selected(classic(access));
      return ask(authenticate(key)) === "00" && ask(command) === reply;
    };
    const rightsOf = (key) =>
      (may(key, "40 01 30 04", `00${DATA}`) ? "r" : "") + (may(key, `40 01 A0 04 ${DATA}`, "00") ? "w" : "");
    expect([KEY_A, KEY_B].map(rightsOf)).toEqual(expected);
  });

  test("is silent after a wrong key until it is selected again", () => {
    const { ask } = selected(classic());
    expect([ask(authenticate(FACTORY)), ask(authenticate(KEY_A))]).toEqual(["14", "14"]);
    ask(LIST);
    expect(ask(authenticate(KEY_A))).toBe("00");
  });

  test("opens one sector at a time", () => {
    const { ask } = selected(classic());
    const commands = [authenticate(FACTORY, "00"), authenticate(KEY_A), "40 01 30 04", "40 01 30 00"];
    expect(commands.map(ask)).toEqual(["00", "00", `00${DATA}`, "13"]);
  });

  test("obeys a new trailer, hides its keys, and keeps block 0", () => {
    const { ask } = selected(`classic1k:${UID}`);
    const commands = [
      authenticate(FACTORY, "00"),
      `40 01 A0 03 ${KEY_A} 78778869 ${KEY_B}`,
      authenticate(KEY_B, "00"),
    ];
    expect(commands.map(ask)).toEqual(["00", "00", "00"]);
    expect([ask("40 01 30 03"), ask(`40 01 A0 00 ${DATA}`)]).toEqual([
      "00" + "000000000000" + "78778869" + "000000000000",
      "13",
    ]);
  });

  test("shuts a sector for good when its access bits contradict themselves", () => {
    const { ask } = selected(`classic1k:${UID}`);
    const commands = [authenticate(FACTORY), `40 01 A0 07 ${FACTORY} 00000000 ${FACTORY}`, "40 01 30 04"];
    expect(commands.map(ask)).toEqual(["00", "00", "13"]);
  });

  test("is halted under the cipher", () => {
    const { ask } = selected(classic());
    expect([authenticate(KEY_A), "44 01"].map(ask)).toEqual(["00", "00"]);
    const bare = "08 6302 00 6303 00 633D 07";
    expect([bare, "42 26", "42 26", "42 52"].map(ask)).toEqual(["", "01", "01", "000400"]);
  });

  test("with SAK 28 is a Java card, unless automatic RATS is off", () => {
    const { ask } = selected(classic(undefined, { sak: "28", applets: [{ aid: "F001020304" }] }));
    expect(ask("40 01 00A4040005F001020304")).toBe("009000");
    ["44 01", "12 04", LIST + UID].forEach(ask);
    expect([authenticate(KEY_A), "40 01 30 04"].map(ask)).toEqual(["00", `00${DATA}`]);
  });
});

describe("an NTAG", () => {
  const uid = "04A1B2C3D4E580";
  const secret = {
    type: "ntag213",
    uid,
    pages: { 4: "04040404 05050505 06060606" },
    password: "11223344",
    pack: "AABB",
    auth0: 6,
    protectReads: true,
    authLimit: 3,
  };
  const [RIGHT, WRONG] = ["42 1B 11223344", "42 1B 44332211"];

  test("wraps a READ at the protection boundary, and goes past it with the password", () => {
    const { ask } = selected(secret);
    expect(ask("42 30 04")).toBe("00" + "0404040405050505" + "04A1B29FC3D4E580");
    expect([RIGHT, "42 3A 05 06"].map(ask)).toEqual(["00AABB", "000505050506060606"]);
  });

  test.each(["30 06", "3A 04 06", "3A 05 04", "30 2D"])(
    "refuses %s, and must then be selected again",
    (command) => {
      expect([`42 ${command}`, "42 30 00"].map(selected(secret).ask)).toEqual(["02", "01"]);
    },
  );

  test("reads its password as zeros, and wraps at its end", () => {
    const { ask } = selected({ ...secret, auth0: 255 });
    expect(ask("42 30 2B")).toBe("00" + "0000000000000000" + "04A1B29FC3D4E580");
  });

  test("locks for good after AUTHLIM wrong passwords in a row", () => {
    const { ask, card } = pn532Bench(secret);
    const attempt = (command) => (ask(LIST + "88" + uid), [ask(command), ask("44 01")][0]);
    expect([WRONG, WRONG, RIGHT, WRONG, WRONG, RIGHT].map(attempt).at(-1)).toBe("00AABB");
    expect(card.wrongPasswords).toBe(4);
    expect([WRONG, WRONG, WRONG, RIGHT].map(attempt).at(-1)).toBe("02");
  });

  test("is written below AUTH0, above it with the password, and never where it is locked", () => {
    const { ask } = selected(secret);
    expect(["40 01 A2 05 CAFEF00D", "40 01 A2 06 CAFEF00D"].map(ask)).toEqual(["00", "13"]);
    ask(LIST);
    const commands = [
      RIGHT,
      "40 01 A2 06 0BADF00D",
      "42 3A 05 06",
      "40 01 A2 02 00002000",
      "40 01 A2 05 00000000",
    ];
    expect(commands.map(ask)).toEqual(["00AABB", "00", "00CAFEF00D0BADF00D", "00", "13"]);
  });

  test("overflows the PN532 with a FAST_READ of more than 65 pages", () => {
    const { ask } = selected(`ntag216:${uid}`);
    expect([ask("42 3A 00 40").length / 2, ask("42 3A 00 41")]).toEqual([1 + 260, "0E"]);
  });

  test.each(["60", "3A 00 01", "1B FFFFFFFF"])("answers %s, which an Ultralight does not", (command) => {
    expect(
      ["ntag215", "ultralight"].map((type) => selected(`${type}:${uid}`).ask(`42 ${command}`).slice(0, 2)),
    ).toEqual(["00", "01"]);
  });

  test("is not reached by InDataExchange with a command that Classic lacks", () => {
    expect(["40 01 60", "40 01 1B 11223344"].map(selected(secret).ask)).toEqual([
      "syntax error",
      "syntax error",
    ]);
  });
});
