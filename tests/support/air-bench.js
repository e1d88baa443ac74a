// A field with no reader chip, for driving cards frame by frame.
const { Field } = require("#sim/models/cards/field");
const { BoardClock } = require("#sim/clock");

const hex = (bytes) => Buffer.from(bytes).toString("hex").toUpperCase();
const bytesOf = (text) => Uint8Array.from(Buffer.from(text.replaceAll(" ", ""), "hex"));

/** The cards are powered and ready. `finish` runs a piece of air work to its end. */
function airBench(...cards) {
  const clock = new BoardClock();
  const events = [];
  const field = new Field(clock, (event) => events.push(event));
  field.switch(true);
  for (const card of cards) field.hold(card);
  clock.spend(5000);
  const finish = (work) => {
    let next = work.next();
    for (; !next.done; next = work.next()) clock.spend(next.value);
    return next.value;
  };
  return { clock, field, events, finish };
}

module.exports = { airBench, bytesOf, hex };
