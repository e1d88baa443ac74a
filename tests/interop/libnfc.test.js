// Debian's libnfc tools against the virtual PN532 and its cards.
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { createCard } = require("#sim/models/cards/catalogue");
const { seededRandom } = require("#sim/random");
const { PERIGEE, perigee, run, scratchFolder } = require("#support/command");
const { offerOnPty } = require("#support/pn532-pty");
const { requireProgram } = require("#support/programs");

const scratch = scratchFolder();
const LONG_UID = "04A1B2C3D4E580";
const KEY_A = "A1A2A3A4A5A6";
const KEY_B = "B1B2B3B4B5B6";

beforeAll(() => requireProgram("nfc-list", "libnfc-bin"));

/** Returns what the program printed, with single spaces. */
async function tool(card, program, ...args) {
  const { env, close } = await offerOnPty(card);
  const { stdout, stderr } = await run(program, args, { env }).finally(close);
  return (stdout + stderr).replace(/\s+/g, " ");
}

async function dump(card, program, ...args) {
  const path = scratch.write("dump.mfd", "");
  await tool(card, program, ...args.map((arg) => (arg === "DUMP" ? path : arg)));
  return readFileSync(path);
}

test.each([
  ["classicmini:0E980F53", "00 04 UID (NFCID1): 0e 98 0f 53 SAK (SEL_RES): 09"],
  ["classic1k:0E980F53", "00 04 UID (NFCID1): 0e 98 0f 53 SAK (SEL_RES): 08"],
  [`classic4k:${LONG_UID}`, "00 42 UID (NFCID1): 04 a1 b2 c3 d4 e5 80 SAK (SEL_RES): 18"],
  [`ultralight:${LONG_UID}`, "00 44 UID (NFCID1): 04 a1 b2 c3 d4 e5 80 SAK (SEL_RES): 00"],
  [`ntag216:${LONG_UID}`, "00 44 UID (NFCID1): 04 a1 b2 c3 d4 e5 80 SAK (SEL_RES): 00"],
  [`desfire:${LONG_UID}`, "03 44 UID (NFCID1): 04 a1 b2 c3 d4 e5 80 SAK (SEL_RES): 20 ATS: 75 77 81 02 80"],
  ["iso4a:0102030405060708090A", "01 02 03 04 05 06 07 08 09 0a SAK (SEL_RES): 20 ATS: 78 80 70 02"],
  ["phone:01020304", "UID (NFCID3): 08 "],
  ["iso4b:01020304", "PUPI: 01 02 03 04 Application Data: 00 00 00 00 Protocol Info: 00 81 71"],
])("nfc-list finds %s, once", async (card, expected) => {
  const output = await tool(createCard(card), "nfc-list");
  expect(output).toContain(expected);
  expect(output.match(/\d+ \S+ passive target\(s\) found/g)).toEqual([expect.stringMatching(/^1 ISO14443/)]);
});

describe.each([
  ["classicmini", "0E980F53", 5],
  ["classic1k", LONG_UID, 16],
  ["classic4k", "0E980F53", 40],
])("nfc-mfclassic and a %s with the UID %s", (type, uid, sectorCount) => {
  // Either key may read data, and only key B may write it.
  const guarded = { keyA: KEY_A, access: "78778869", keyB: KEY_B };
  const sizes = Array.from({ length: sectorCount }, (_, sector) => (sector < 32 ? 64 : 256));
  const blank = (size) =>
    Buffer.from(
      Object.values(guarded)
        .join("")
        .padStart(2 * size, "0"),
      "hex",
    );
  // The nfc-mfclassic of libnfc 1.8.0 skips sector 0, and sends only the first block of each other sector.
  const written = Buffer.concat(
    sizes.map((size, sector) => blank(size).fill(sector === 0 ? 0 : seededRandom(sector)(16), 0, 16)),
  );
  const afterBlockZero = (bytes) => bytes.toString("hex", 16);

  // Not with the factory key: given that, the tool tries to write a 4K's block 0, and does not reselect after the NAK.
  test("writes with key A under the factory access bits", async () => {
    const card = createCard({ type, uid, sectors: { ...sizes.map(() => ({ keyA: KEY_A })) } });
    const file = scratch.write("written.mfd", written);
    await tool(card, "nfc-mfclassic", "w", "a", "u", file, file, "f");
    const dumped = await dump(card, "nfc-mfclassic", "r", "a", "u", "DUMP", file, "f");
    const lastSector = written.length - sizes.at(-1);
    for (const start of [64, lastSector])
      expect(dumped.subarray(start, start + 16)).toEqual(written.subarray(start, start + 16));
  });

  test("writes a guarded card only with key B, dumps it with both, and the dump loads as a card", async () => {
    const card = createCard({ type, uid, sectors: { ...sizes.map(() => guarded) } });
    const file = scratch.write("written.mfd", written);
    const dumpOf = (from, key) => dump(from, "nfc-mfclassic", "r", key, "u", "DUMP", file, "f");

    await tool(card, "nfc-mfclassic", "w", "a", "u", file, file, "f");
    expect(afterBlockZero(await dumpOf(card, "a"))).toBe(afterBlockZero(Buffer.concat(sizes.map(blank))));
    await tool(card, "nfc-mfclassic", "w", "b", "u", file, file, "f");
    const dumped = await dumpOf(card, "b");
    expect(afterBlockZero(dumped)).toBe(afterBlockZero(written));

    const copy = createCard(scratch.write("copy.mfd", dumped));
    expect([copy.uid, await dumpOf(copy, "a")]).toEqual([card.uid, dumped]);
  });
});

test("nfc-mfclassic cannot read a sector whose key it does not know", async () => {
  const card = createCard({ type: "classic1k", uid: "0E980F53", sectors: { 15: { keyA: KEY_A } } });
  const output = await tool(card, "nfc-mfclassic", "r", "a", "u", join(scratch.path, "none.mfd"));
  expect(output).toContain("authentication failed for block 0x3f");
});

test.each([
  ["ultralight", 64],
  ["ntag213", 180],
  ["ntag215", 540],
  ["ntag216", 924],
])("nfc-mfultralight recognises %s and dumps its %i bytes, which load as a card", async (type, size) => {
  const card = createCard({ type, uid: LONG_UID, pages: { 14: "0102030405060708" } });
  const dumped = await dump(card, "nfc-mfultralight", "r", "DUMP");
  expect([dumped.length, dumped.toString("hex", 56, 64)]).toEqual([size, "0102030405060708"]);
  const copy = createCard(scratch.write("copy.mfd", dumped));
  expect([copy.uid, await dump(copy, "nfc-mfultralight", "r", "DUMP")]).toEqual([card.uid, dumped]);
});

test("nfc-mfultralight reads a protected NTAG with its password", async () => {
  const secret = {
    pages: { 4: "CAFEF00D" },
    password: "11223344",
    pack: "AABB",
    auth0: 4,
    protectReads: true,
  };
  const card = createCard({ type: "ntag213", uid: LONG_UID, ...secret });
  const dumped = await dump(card, "nfc-mfultralight", "r", "DUMP", "--pw", "11223344");
  expect([dumped.toString("hex", 16, 20), dumped.toString("hex", 176, 178)]).toEqual(["cafef00d", "aabb"]);
});

describe("perigee pn532", () => {
  test("serves one program after another, and takes its link away when it is stopped", async () => {
    const link = join(scratch.path, "tty");
    const child = spawn(process.execPath, [PERIGEE, "pn532", "classic1k:0E980F53", "--link", link], {
      timeout: 30_000,
    });
    const ended = once(child, "close");
    const [line] = await once(child.stdout, "data");
    const env = { ...process.env, LIBNFC_DEVICE: `pn532_uart:${link}`, LIBNFC_AUTO_SCAN: "false" };
    const lists = [await run("nfc-list", ["-t", "1"], { env }), await run("nfc-list", ["-t", "1"], { env })];
    child.kill("SIGINT");
    expect(String(line)).toMatch(/^export LIBNFC_DEVICE=pn532_uart:\/dev\/\S+ LIBNFC_AUTO_SCAN=false\n$/);
    for (const { stdout } of lists) expect(stdout).toContain("0e  98  0f  53");
    expect(await ended).toEqual([0, null]);
    expect(readdirSync(scratch.path)).not.toContain("tty");
  });

  test("does not replace a file with its link", async () => {
    const link = scratch.write("taken", "mine");
    const { status, stderr } = await perigee(["pn532", "classic1k:0E980F53", "--link", link]);
    expect([status, stderr, readFileSync(link, "utf8")]).toEqual([
      1,
      expect.stringContaining("is there already"),
      "mine",
    ]);
  });

  test("says what to install if socat is missing", async () => {
    const result = await run(process.execPath, [PERIGEE, "pn532", "classic1k:0E980F53"], {
      env: { PATH: scratch.path },
    });
    expect([result.status, result.stderr]).toEqual([1, expect.stringContaining("install Debian's socat")]);
  });
});

// The polling core drives the PN532 in the same way: raw frames, shaped by the contactless unit's registers.
test.each(["classic1k:0E980F53", "desfire:04A1B2C3D4E580"])(
  "nfc-anticol selects %s with raw frames",
  async (description) => {
    requireProgram("nfc-anticol", "libnfc-examples");
    const pty = await offerOnPty(createCard(description));
    const { stdout } = await run("nfc-anticol", [], { env: pty.env }).finally(() => pty.close());
    expect(stdout).toContain(`UID: ${description.split(":")[1].toLowerCase()}`);
  },
);
