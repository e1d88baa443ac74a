const { createCipheriv } = require("node:crypto");
const fc = require("fast-check");
const { createDesfireApplication } = require("#sim/models/cards/desfire/index");
const { InputError } = require("#sim/errors");
const example = require("../../../../examples/cards/desfire.json");

const UID = Buffer.from("04A1B2C3D4E580", "hex");
const OPEN = { read: "free", write: "free", readWrite: "free", change: "free" };

/** Returns a function from a command to its answer, both in hex. Its nonces are all zero. */
function cardWith(description) {
  const card = createDesfireApplication(description, UID, (length) => new Uint8Array(length));
  const send = (hex) => {
    const { bytes } = card.respond(Buffer.from(hex.replaceAll(" ", ""), "hex"));
    return Buffer.from(bytes).toString("hex").toUpperCase();
  };
  return Object.assign(send, { reset: () => card.reset() });
}

/** A card whose application, with three zero DES keys and these files, is selected. */
function selectedWith(...files) {
  const keys = Array(3).fill("00".repeat(8));
  const send = cardWith({ applications: [{ aid: "a4:c3 -60", keyType: "des", keys, files }] });
  expect(send("5A A4C360")).toBe("00");
  return send;
}

/** Legacy authentication with zero nonces. The zero key is its own inverse, which keeps this short. */
function authenticate(send, keyNumber) {
  const firstBlock = createCipheriv("des-ede3", Buffer.alloc(24), null)
    .update(Buffer.alloc(8))
    .toString("hex");
  send(`0A 0${keyNumber}`);
  expect(send(`AF ${firstBlock} ${"00".repeat(8)}`)).toMatch(/^00/);
}

const READ_ALL = "BD 00 000000 000000";

describe("access", () => {
  const guarded = (access) => selectedWith({ id: 0, mode: "mac", access, data: "C0FFEE" });
  const [PLAIN, MACED] = [/^00C0FFEE$/, /^00C0FFEE.{8}$/];

  test.each([
    [{ read: 1 }, undefined, /^AE$/],
    [{ read: 1 }, 2, /^AE$/],
    [{ read: 1, write: 2 }, 2, /^AE$/],
    [{ read: 1 }, 1, MACED],
    [{ read: "never", readWrite: 2 }, 2, MACED],
    [{ read: "never", readWrite: "never" }, 0, /^9D$/],
    [{ read: "free" }, undefined, PLAIN],
    [{ read: "free" }, 1, PLAIN],
    [{ read: "free", readWrite: 1 }, 1, MACED],
  ])("a MACed file with %j, read under key %s, answers %s", (access, keyNumber, answer) => {
    const send = guarded(access);
    if (keyNumber !== undefined) authenticate(send, keyNumber);
    expect(send(READ_ALL)).toMatch(answer);
  });

  test.each([
    ["a selection", "5A A4C360", "00"],
    ["a missing application", "5A 010101", "A0"],
    ["a missing file", "BD 09 000000 000000", "F0"],
    ["a read past the end", "BD 00 010000 030000", "BE"],
    ["a command for another type of file", "6C 00", "9D"],
    ["a wrong MAC", "3D 00 000000 010000 AA 00000000", "1E"],
    ["a missing key", "0A 03", "40"],
    ["authentication for another type of key", "AA 01", "AE"],
  ])("%s ends the session", (_, command, status) => {
    const send = guarded({ readWrite: 1 });
    authenticate(send, 1);
    expect([send(READ_ALL), send(command), send(READ_ALL)]).toEqual([
      expect.stringMatching(MACED),
      status,
      "AE",
    ]);
  });

  test("a wrong token is refused", () => {
    const send = guarded({ read: 1 });
    send("0A 01");
    expect([send(`AF ${"11".repeat(16)}`), send(READ_ALL)]).toEqual(["AE", "AE"]);
  });

  test("losing power returns to the card level", () => {
    const send = guarded(OPEN);
    send.reset();
    expect([send(READ_ALL), send("6A")]).toEqual(["9D", "00A4C360"]);
  });

  test("a legacy-only card knows only the legacy authentication", () => {
    const send = cardWith({ legacyOnly: true });
    expect([send("1A 00"), send("AA 00"), send("0A 00").slice(0, 2)]).toEqual(["1C", "1C", "AF"]);
  });
});

describe("files", () => {
  test("a backup file shows a write only once it is committed, and forgets it at a loss of power", () => {
    const send = selectedWith({ id: 0, type: "backup", access: OPEN, data: "0102" });
    const write = (byte) => send(`3D 00 010000 010000 ${byte}`);
    expect([write("AA"), send(READ_ALL), send("C7"), send(READ_ALL)]).toEqual([
      "00",
      "000102",
      "00",
      "0001AA",
    ]);
    write("BB");
    send.reset();
    expect([send("5A A4C360"), send("C7"), send(READ_ALL)]).toEqual(["00", "0C", "0001AA"]);
  });

  test("a value stays within its limits", () => {
    const send = selectedWith();
    send("CC 00 00 EEEE 00000000 0A000000 05000000 00");
    expect([send("DC 00 06000000"), send("0C 00 06000000"), send("1C 00 01000000")]).toEqual([
      "BE",
      "BE",
      "9D",
    ]);
    expect([send("DC 00 05000000"), send("C7"), send("6C 00")]).toEqual(["00", "00", "0000000000"]);
  });

  test.each([
    ["000000 000000", "00A1B2C3"],
    ["000000 010000", "00C3"],
    ["010000 020000", "00A1B2"],
    ["010000 030000", "BE"],
    ["030000 000000", "BE"],
  ])("records are counted back from the newest and sent oldest first: %s gives %s", (range, answer) => {
    const send = selectedWith({ id: 0, type: "linear", access: OPEN, records: ["A1", "B2", "C3"] });
    expect(send(`BB 00 ${range}`)).toBe(answer);
  });

  test.each([
    ["linear", ["BE", "0C", "00A1B2"]],
    ["cyclic", ["00", "00", "00B2C3"]],
  ])("a write to a full %s file, a commit and a read give %j", (type, answers) => {
    const send = selectedWith({ id: 0, type, access: OPEN, records: ["A1", "B2"] });
    expect([send("3B 00 000000 010000 C3"), send("C7"), send("BB 00 000000 000000")]).toEqual(answers);
  });

  test("a file larger than the free memory is refused", () => {
    expect(selectedWith()("C1 00 00 EEEE FFFFFF FFFFFF")).toBe("0E");
  });
});

describe("framing", () => {
  test.each([
    ["90 5A 0000 03 000000 00", "9100"],
    ["90 45 0000 00", "0F019100"],
    ["90 5A 0000 04 000000", "6700"],
    ["90 45 0100 00", "6A86"],
    ["00 A4 0400 07 D2760000850100 00", "9000"],
    ["00 A4 0400 05 F001020304 00", "6A82"],
    ["00 CA 0000 00", "6D00"],
    ["80 CA 0000 00", "6E00"],
    ["5A 0000", "7E"],
    ["AF", "1C"],
    ["", "7E"],
  ])("a blank card answers %j with %s", (command, answer) => {
    expect(cardWith({})(command)).toBe(answer);
  });

  test("a new command in the middle of a long answer aborts it", () => {
    const send = selectedWith({ id: 0, access: OPEN, data: "55".repeat(60) });
    expect([send(READ_ALL), send("6F"), send("AF")]).toEqual([`AF${"55".repeat(59)}`, "CA", "1C"]);
  });

  test("any bytes at all get an answer that fits a frame", () => {
    const parameters = fc.array(fc.constantFrom("00", "00", "01", "03", "EE", "FF"), { maxLength: 18 });
    const command = fc
      .tuple(fc.nat(255), parameters)
      .map(([code, rest]) => Buffer.of(code).toString("hex") + rest.join(""));
    const property = fc.property(fc.array(command, { minLength: 50 }), (commands) => {
      const send = selectedWith(
        { id: 0, access: OPEN, data: "55".repeat(300) },
        { id: 1, type: "value", access: OPEN },
      );
      for (const each of commands) expect(send(each)).toMatch(/^(..){1,61}$/);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

describe("descriptions", () => {
  const KEY = "0123456789ABCDEF";
  const application = (fields) => ({ applications: [{ aid: "010203", ...fields }] });
  const file = (fields) => application({ files: [{ id: 0, ...fields }] });

  test("the example's open file can be read", () => {
    const send = cardWith(example);
    expect([send("5A A4C360"), send("BB 02 000000 000000")]).toEqual(["00", "000A0000010A000002"]);
  });

  test.each([
    ["applications[0].aid: must be 3 bytes", application({ aid: "0102" })],
    ["applications[1].aid: is used twice", { applications: [{ aid: "0a0b0c" }, { aid: "0A 0B 0C" }] }],
    ["applications[0].keys[0]: must be 16 bytes for aes", application({ keys: [KEY] })],
    ["applications[0].keys[0]: must be whole bytes in hex", application({ keys: [`${KEY}G`] })],
    ["applications[0].keyType: must be", { legacyOnly: true, ...application({ keyType: "aes" }) }],
    ["keys[0].master: must be 16 bytes for aes", application({ keys: [{ master: KEY }] })],
    ["keys[0]: must be whole bytes in hex, or", application({ keys: [{ key: KEY }] })],
    ["keys[0]: cannot be diversified", application({ keyType: "des", keys: [{ master: KEY }] })],
    [
      "keys[0].input: must be at most 8 bytes",
      application({ keyType: "2k3des", keys: [{ master: KEY + KEY, input: `${KEY}00` }] }),
    ],
    ["randomId: does not belong on a legacyOnly card", { legacyOnly: true, randomId: true }],
    ["generation: ", { generation: "ev4" }],
    ["files[0].data: is required", file({})],
    ["files[0].value: does not belong", file({ data: "00", value: 1 })],
    ["files[0].mode: ", file({ data: "00", mode: "secret" })],
    ['files[0]: Unrecognized key: "size"', file({ data: "00", size: 1 })],
    ["files[0].access.read: must be a key number", file({ data: "00", access: { read: 14 } })],
    ["files[0].access.read: must be a key number", file({ data: "00", access: { read: "anyone" } })],
    ["files[0].access.write: names key 1", file({ data: "00", access: { write: 1 } })],
    ["files[0].records[1]: must be as long", file({ type: "linear", records: ["00", "0000"] })],
    ["files[0]: does not fit", file({ type: "backup", data: "00".repeat(4000) })],
  ])("a fault is reported as %s, and no key is shown", (message, description) => {
    const create = () => cardWith(description);
    expect(create).toThrow(InputError);
    expect(create).toThrow(message);
    expect(create).not.toThrow(KEY);
  });
});
