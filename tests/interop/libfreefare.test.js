// libfreefare issues a blank virtual DESFire through the virtual PN532, and both it and the firmware read it back.
const { join } = require("node:path");
const { createCard } = require("#sim/models/cards/catalogue");
const { CHIPS, present, siteWith } = require("#support/cards");
const { run, scratchFolder } = require("#support/command");
const { offerOnPty } = require("#support/pn532-pty");
const { requireProgram } = require("#support/programs");

const issuer = join(scratchFolder().path, "desfire-issuer");
const UID = "04A1B2C3D4E580";

// These mirror desfire-issuer.c.
const MODES = ["plain", "MACed", "enciphered"];
const TYPES = ["standard", "backup", "value", "linear", "cyclic"];
const DATA_BYTES = 150;
const RECORD_BYTES = 23;

const hex = (bytes) => Buffer.from(bytes).toString("hex").toUpperCase();
const progression = (length, first, step) => Uint8Array.from({ length }, (_, index) => first + step * index);

function contentOf(id, type) {
  const pattern = progression(DATA_BYTES, 37 * id + 1, 7);
  if (type === "value") return hex([id, 3, 2, 1]);
  if (type === "linear") return hex(pattern.subarray(0, 3 * RECORD_BYTES));
  if (type === "cyclic") return hex(pattern.subarray(2 * RECORD_BYTES, 5 * RECORD_BYTES));
  return hex(pattern);
}

const FILES = [
  ...MODES.flatMap((mode) => TYPES.map((type) => ({ mode, type, access: "keyed" }))),
  { mode: "enciphered", type: "standard", access: "free" },
].map((file, id) => ({ ...file, id, content: contentOf(id, file.type) }));

const KEY_TYPES = {
  aes: { bytes: 16, code: "00" },
  des: { bytes: 8, code: "03" },
  "2k3des": { bytes: 16, code: "04" },
  "3k3des": { bytes: 24, code: "05" },
};

beforeAll(async () => {
  requireProgram("cc", "build-essential");
  const source = join(__dirname, "desfire-issuer.c");
  const flags = ["-Wall", "-Wextra", "-Werror"];
  const { status, stderr } = await run("cc", [...flags, source, "-o", issuer, "-lfreefare", "-lnfc"]);
  if (status !== 0)
    throw new Error(`${source} needs Debian's libfreefare-dev, and did not compile:\n${stderr}`);
});

describe.each([
  ["des", "legacy"],
  ["2k3des", "legacy"],
  ["des", "ev1"],
  ["2k3des", "ev1"],
  ["3k3des", "ev1"],
  ["aes", "ev1"],
])("a card with %s keys, issued under %s secure messaging", (keyType, scheme) => {
  const [masterKey, readKey] = [0x35, 0xc2].map((first) =>
    hex(progression(KEY_TYPES[keyType].bytes, first, 29)),
  );
  let card;
  let issued;

  beforeAll(async () => {
    card = createCard(`desfire:${UID}`);
    const pty = await offerOnPty(card);
    try {
      issued = await run(issuer, [keyType, scheme, masterKey, readKey], { env: pty.env });
    } finally {
      await pty.close();
    }
  });

  test("gives libfreefare back what it wrote, for each mode and file type, and its UID", () => {
    const stdout =
      FILES.map(({ id, content }) => `${id} ${content}\n`).join("") + `uid ${UID.toLowerCase()}\n`;
    expect(issued).toEqual({ status: 0, stdout, stderr: "" });
  });

  test.each(CHIPS)(
    "gives the firmware the same bytes, and the UID behind its random ID, through the %s",
    (chip) => {
      const site = siteWith(
        chip,
        `DF_AID=A4C360\nDF_KEY=${KEY_TYPES[keyType].code}${readKey}\nDF_KEYN=1\nDF_NREC=3\nDF_UID=1`,
      );
      const read = ({ id, mode, type, access }) => {
        const length = ["linear", "cyclic"].includes(type) ? RECORD_BYTES : DATA_BYTES;
        const comm = access === "free" ? 0 : MODES.indexOf(mode);
        return present(
          site.command(`DF_FID=${id}\nDF_FT=${TYPES.indexOf(type)}\nDF_COMM=${comm}\nDF_DLEN=${length}`),
          card,
        );
      };
      expect(FILES.map(read)).toEqual(FILES.map(({ content }) => [content]));
      expect([site.seen("card")[0].uid, site.server.of("CO")[0].query.uid]).toEqual([
        expect.stringMatching(/^08.{6}$/),
        UID,
      ]);
    },
  );
});
