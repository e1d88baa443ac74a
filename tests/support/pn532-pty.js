const { offerPn532 } = require("#tools/cli/pn532");
const { requireProgram } = require("./programs");

/**
 * Offers a card object to libnfc's programs. They must be run asynchronously, as the chip lives in this process.
 * `env` is a whole environment. After `close` the card can be held to a virtual reader; `close` throws if the
 * chip refused anything.
 */
async function offerOnPty(card) {
  requireProgram("socat", "socat");
  const refusals = [];
  const chip = await offerPn532(card, (message) => refusals.push(message));
  return {
    env: { ...process.env, ...chip.env },
    async close() {
      await chip.close();
      if (refusals.length > 0) throw new Error(`the PN532 refused: ${refusals.join("; ")}`);
    },
  };
}

module.exports = { offerOnPty };
