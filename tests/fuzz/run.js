// node tests/fuzz/run.js [TARGET]... [--from SEED] [--seeds COUNT]
const { parseArgs } = require("node:util");
const { Dice } = require("./dice");
const targets = require("./targets");

const MOST_FAILURES = 5;

async function fuzz(name, from, seeds) {
  let [inputs, failures, seed] = [0, 0, from];
  for (; seed < from + seeds && failures < MOST_FAILURES; seed++) {
    try {
      inputs += await targets[name](new Dice(seed));
    } catch (error) {
      failures++;
      console.log(`${name} --from ${seed} --seeds 1: ${error.name}: ${error.message.slice(0, 500)}`);
      process.exitCode = 1;
    }
  }
  console.log(`${name}: ${seed - from} episodes, ${inputs} inputs, ${failures} failed`);
}

async function main() {
  const options = { from: { type: "string", default: "1" }, seeds: { type: "string", default: "200" } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const unknown = positionals.find((name) => !(name in targets));
  if (unknown)
    throw new Error(`there is no target called ${unknown}; they are ${Object.keys(targets).join(", ")}`);
  const [from, seeds] = [Number(values.from), Number(values.seeds)];
  if (!Number.isInteger(from) || !(seeds >= 1)) throw new Error("--from and --seeds take whole numbers");
  for (const name of positionals.length > 0 ? positionals : Object.keys(targets))
    await fuzz(name, from, seeds);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
