// Published card exchanges. They are other people's work, so they are kept outside the repository.
const { existsSync, readFileSync } = require("node:fs");
const { join } = require("node:path");

function loadCardVectors() {
  const path = process.env.CARD_VECTORS || join(__dirname, "../../../shared/card-vectors.json");
  if (!existsSync(path))
    throw new Error(`${path} is missing: set CARD_VECTORS to the path of card-vectors.json`);
  return JSON.parse(readFileSync(path, "utf8"));
}

module.exports = { loadCardVectors };
