// A short run of each target. run.js makes long ones.
const { Dice } = require("./dice");
const targets = require("./targets");

test.each(Object.keys(targets))("the reader survives fuzzed input: %s", async (name) => {
  let inputs = 0;
  for (const seed of [1, 2]) inputs += await targets[name](new Dice(seed));
  expect(inputs).toBeGreaterThan(0);
});

test.each([["a random ID under an unusual SAK", "cards", 1092]])(
  "what a long run once found stays mended: %s",
  async (_, name, seed) => {
    expect(await targets[name](new Dice(seed))).toBeGreaterThan(0);
  },
);
