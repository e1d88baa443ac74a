// npm run days [-- --days N --seed S --shrink]: a long run of random days.
const { parseArgs } = require("node:util");
const { playDays } = require("./play");

const { values } = parseArgs({
  options: {
    days: { type: "string", default: "1000" },
    seed: { type: "string", default: "1" },
    shrink: { type: "boolean" },
  },
});

void playDays({ seed: Number(values.seed), days: Number(values.days), shrinks: values.shrink }).then(
  ({ totals, broken, plan }) => {
    console.log(totals);
    if (!broken) return console.log("Every promise held.");
    console.log(`${broken}\n${JSON.stringify(plan)}`);
    process.exitCode = 1;
  },
);
