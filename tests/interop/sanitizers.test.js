const { readdirSync } = require("node:fs");
const { join } = require("node:path");
const { run, scratchFolder } = require("#support/command");

const CORE = join(__dirname, "../../drivers/poll-core");
// A card is named only after the same offence four times, which random input seldom gives.
const NAMED = 4;
const folder = scratchFolder();

test("the polling core survives a chip that says anything, under the address and undefined-behaviour sanitizers", async () => {
  const program = join(folder.path, "fuzz");
  const sources = readdirSync(CORE)
    .filter((name) => name.endsWith(".c"))
    .map((name) => join(CORE, name));
  const flags =
    "-O1 -g -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all -DSEEDED_RUNS=3000";
  const harness = join(__dirname, "../fuzz/poll-core.c");
  expect(
    await run("cc", [...flags.split(" "), `-I${CORE}`, harness, ...sources, "-o", program]),
  ).toMatchObject({ status: 0, stderr: "" });

  const { status, stdout, stderr } = await run(program, [], { env: { ASAN_OPTIONS: "detect_leaks=0" } });
  expect([status, stderr]).toEqual([0, ""]);
  // Arrivals, held cards, removals, faults and named cards: the input reaches them all.
  expect(
    stdout
      .trim()
      .split(" ")
      .map((count, kind) => count > (kind === NAMED ? 300 : 1000)),
  ).toEqual([true, true, true, true, true]);
});
