// Published card exchanges. They are other people's work, so they are kept outside the repository.
const { existsSync, readFileSync } = require("node:fs");
const { join } = require("node:path");

function loadCardVectors() {
  const path = process.env.CARD_VECTORS || join(__dirname, "../../../shared/card-vectors.json");
  if (!existsSync(path))
    throw new Error(`${path} is missing: set CARD_VECTORS to the path of card-vectors.json`);
  return JSON.parse(readFileSync(path, "utf8"));
}

// The worked examples of NXP's AN10922. `versioned` is the key once a DES master's version is in its parity bits.
const AN10922_EXAMPLES = [
  { keyType: "aes", input: "3042F54E585020416275", key: "A8DD63A3B89D54B37CA802473FDA9175" },
  {
    keyType: "2k3des",
    input: "3042F54E58502041",
    key: "16F8597C9E8910C86B9648D006107DD7",
    versioned: "16F9587D9E8910C96B9648D006107DD7",
  },
  {
    keyType: "3k3des",
    input: "3042F54E5850",
    key: "2F0DD03675D3FB9A5705AB0BDA91CA0B55B8E07FCDBF10EC",
    versioned: "2E0DD03774D3FA9B5705AB0BDA91CA0B55B8E07FCDBF10EC",
  },
].map((example) => ({
  ...example,
  uid: "04782E21801D80",
  master: "00112233445566778899AABBCCDDEEFF0102030405060708".slice(0, example.key.length),
}));

module.exports = { AN10922_EXAMPLES, loadCardVectors };
