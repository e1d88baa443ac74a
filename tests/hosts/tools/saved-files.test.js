// Scripts, card files, replies and keys as people save them.
const { generateKeyPairSync } = require("node:crypto");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Readable } = require("node:stream");
const { describeCard } = require("#sim/models/cards/catalogue");
const { holdsPrivateKey, readPrivateKey, readPublicKey } = require("#tools/cli/keys");
const { parseScript } = require("#tools/script/language");
const { linesOf } = require("#tools/script/lines");
const { perigee, scratchFolder } = require("#support/command");
const { runningSite } = require("#support/site");

const scratch = scratchFolder();
const utf16 = (text) => Buffer.from(text, "utf16le");

const SAVINGS = Object.entries({
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16 and CRLF": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "big-endian UTF-16": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16 with no mark": utf16,
  "CR alone": (text) => text.replaceAll("\n", "\r"),
  "stray spaces and blank lines": (text) => `\n ${text.replaceAll("\n", " \t\n\n\u00a0 ")}`,
});

describe("a script", () => {
  async function stepsOf(file) {
    const lines = [];
    for await (const batch of linesOf(file)) lines.push(...batch);
    const done = [];
    const board = { hold: (card) => (done.push(Buffer.from(card.uid).toString("hex")), card), remove() {} };
    for (const step of parseScript(lines, "script")) typeof step === "number" ? done.push(step) : step(board);
    return done;
  }

  test.each(SAVINGS)("may have %s", async (_, save) => {
    const card = scratch.write("my card.json", '{"type": "iso4a", "uid": "01020304"}');
    const script = `WAIT\t1  S\nTap Classic1K: 0e:98:0f:53 # café\nhold "${card}"\n`;
    expect(await stepsOf(scratch.write("script.txt", save(script)))).toEqual([
      1000,
      "0e980f53",
      300,
      "01020304",
    ]);
  });

  test("may come through a pipe a byte at a time", async () => {
    const bytes = [...utf16("\ufeffwait 1s\r\nwait 2s")].map((byte) => Buffer.of(byte));
    const stdin = jest.spyOn(process, "stdin", "get").mockReturnValue(Readable.from(bytes));
    expect(await stepsOf("-").finally(() => stdin.mockRestore())).toEqual([1000, 2000]);
  });

  test.each([
    ["\u200bwait 1s", 'line 2: "<U+200B>wait" is not a command'],
    ["\x1b[32mwait 1s", 'line 2: "<U+001B>[32mwait" is not a command'],
    ["tap classic1k:0E980F53\u200e", 'line 2: "0E980F53<U+200E>" is not a UID'],
  ])("is refused for %j, with what cannot be seen spelt out", (line, message) => {
    expect(() => parseScript(["", line], "script")).toThrow(message);
  });
});

describe("a card file", () => {
  const example = join(__dirname, "../../../examples/cards/desfire.json");
  const text = readFileSync(example, "utf8");
  const read = (content) => describeCard(scratch.write("card.json", content));
  const lineOf = (part) => text.slice(0, text.indexOf(part)).split("\n").length;

  test.each([
    ...SAVINGS,
    ["comments and trailing commas", (text) => `// A pass\n${text.replace(/]\s*}\s*$/, "], /* end */ }")}`],
    [
      "values in capitals, with spaces",
      (text) => text.replace(/"(desfire|aes|mac)"/g, (_, word) => `" ${word.toUpperCase()} "`),
    ],
  ])("may have %s", (_, save) => {
    expect(read(save(text))).toEqual(describeCard(example));
  });

  test.each([
    ['"value": 250', '"value": NaN', "at line LINE: text must be in straight double quotes"],
    ['"aes"', "\u201caes\u201d", "at line LINE: text must be in straight double quotes"],
    ['"value": 250', '"value": 250, "value": 25', "at line LINE: this field is given twice"],
    [
      '"value": 250',
      '"value": "250"',
      "files[1].value: Invalid input: expected number, received string (line LINE)",
    ],
    [
      '"uid"',
      '"UID"',
      "UID: there is no such field for desfire; letter case and spaces count in a name (line LINE)",
    ],
    ['"type"', '"Type"', 'Type: write it as "type" (line LINE)'],
  ])("with %s as %s is refused by cause and line", (part, replacement, message) => {
    const content = text.replace(part, replacement).replaceAll("\n", "\r");
    expect(() => read(content)).toThrow(message.replace("LINE", lineOf(part)));
  });

  test("that is empty, or nested without end, is refused as such", () => {
    expect(() => read("\ufeff\n")).toThrow("card.json is empty");
    expect(() => read("[".repeat(100_000))).toThrow("card.json is nested too deeply");
  });
});

describe("a reply", () => {
  test.each([
    ["GRNT=05\n\xef\xbb\xbfDENY", false],
    ["GRNT=05\nDENY\xc2\xa0", false],
    ["\xef\xbb\xbfGRNT\xc2\xa0=\xc2\xa005", true],
    ["GR\xef\xbb\xbfNT=05", false],
    [`${"\xef\xbb\xbf".repeat(198)}GRNT=05`, false],
  ])("may have a byte-order mark or a no-break space where a space may stand (%#)", (commands, opens) => {
    const site = runningSite({ answers: { PU: "RLY=1", CO: commands } });
    site.tap();
    expect(site.server.of("CO")).toHaveLength(1);
    expect(site.seen("relay").length > 0).toBe(opens);
  });

  test("is checked with the number of a line that has no name", async () => {
    const body = utf16("\ufeff<html>\r\n<ORBIT>HB=5\tDENY\r\n\r\n<!-- note -->\r\n</ORBIT>");
    const { stdout } = await perigee(["check", "-"], body);
    expect(stdout).toMatch(/^obey.*\nobey.*\nskip {2}line 4: it is not a command\n$/);
  });
});

describe("a key file", () => {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "prime256v1" });
  const secret = privateKey.export({ type: "pkcs8", format: "pem" });
  const open = publicKey.export({ type: "spki", format: "pem" });

  test.each([...SAVINGS, ["its lines run together", (text) => text.replaceAll("\n", " ")]])(
    "may have %s, and a private one is still known for what it is",
    (_, save) => {
      const file = scratch.write("site.key", save(secret));
      expect(readPrivateKey(file).equals(privateKey)).toBe(true);
      expect(readPublicKey(scratch.write("site.pub", save(open))).equals(publicKey)).toBe(true);
      expect(holdsPrivateKey(readFileSync(file))).toBe(true);
      expect(() => readPublicKey(file)).toThrow("is a private key");
    },
  );

  test("that is empty or cut short is refused as such", () => {
    expect(() => readPrivateKey(scratch.write("site.key", ""))).toThrow("site.key is empty");
    expect(() => readPrivateKey(scratch.write("site.key", secret.slice(0, 99)))).toThrow(
      "site.key is cut short",
    );
  });
});
