// Published card exchanges. They are other people's work, so they are kept outside the repository.
const { execFileSync } = require("node:child_process");
const { existsSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { pattern, UID7 } = require("./cards");
const { requireProgram } = require("./programs");

function loadCardVectors() {
  const path = process.env.CARD_VECTORS || join(__dirname, "../../../shared/card-vectors.json");
  if (!existsSync(path))
    throw new Error(`${path} is missing: set CARD_VECTORS to the path of card-vectors.json`);
  return JSON.parse(readFileSync(path, "utf8"));
}

// AN10922's constants, and an input that fills more than one block. Its derivation is then an ordinary CMAC.
const DERIVATIONS = [
  {
    keyType: "aes",
    cipher: "aes-128-cbc",
    constants: ["01"],
    keyBytes: 16,
    input: "A4C360504552494745450102",
  },
  { keyType: "2k3des", cipher: "des-ede-cbc", constants: ["21", "22"], keyBytes: 16, input: "A4C360" },
  {
    keyType: "3k3des",
    cipher: "des-ede3-cbc",
    constants: ["31", "32", "33"],
    keyBytes: 24,
    input: "A4C3605045524947",
  },
];

/** `{ keyType, master, uid, input, key }` for each type of key, as OpenSSL derives it. */
function diversifiedKeys() {
  requireProgram("openssl", "openssl");
  return DERIVATIONS.map(({ keyType, cipher, constants, keyBytes, input }) => {
    // With clear parity bits, so that the key has no version.
    const master = Buffer.from(pattern(keyBytes), "hex")
      .map((byte) => byte & 0xfe)
      .toString("hex")
      .toUpperCase();
    const cmac = (hex) =>
      execFileSync("openssl", ["mac", "-cipher", cipher, "-macopt", `hexkey:${master}`, "CMAC"], {
        input: Buffer.from(hex, "hex"),
        encoding: "utf8",
      }).trim();
    return {
      keyType,
      master,
      uid: UID7,
      input,
      key: constants.map((constant) => cmac(constant + UID7 + input)).join(""),
    };
  });
}

module.exports = { diversifiedKeys, loadCardVectors };
