// The PN532 model without its wires, for giving it commands as the manual writes them.
const { createCard } = require("#sim/models/cards/catalogue");
const { Pn532Commands } = require("#sim/models/chips/pn532/commands");
const { airBench, bytesOf, hex } = require("./air-bench");

/** The field is on, and the cards are powered. `ask` takes a command without D4, and returns its reply's data. */
function pn532Bench(...descriptions) {
  const cards = descriptions.map(createCard);
  const bench = airBench(...cards);
  const chip = new Pn532Commands(bench.field);
  const ask = (text) => {
    const bytes = bytesOf(text);
    const reply = bench.finish(chip.run(bytes[0], bytes.subarray(1)));
    return reply ? hex(reply) : "syntax error";
  };
  for (const command of ["14 01", "32 05 000000", "32 01 01"]) ask(command);
  bench.clock.spend(5000);
  return { ...bench, card: cards[0], ask };
}

module.exports = { pn532Bench };
