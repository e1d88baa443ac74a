const { readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { COMMAND_TABLE } = require("#tools/commands");
const { lifetimeOf } = require("../../dist/node/protocol/commands/describe");

const PAGE = join(__dirname, "../../docs/commands.md");
const TABLE = /(?<=<!-- prettier-ignore-start -->\n)[^]*(?=<!-- prettier-ignore-end -->)/;

function row(command) {
  const { name, alias, syntax, factory, summary } = command;
  const shownFactory = factory === undefined ? "" : factory === "" ? "empty" : `\`${factory}\``;
  return [alias ? `${name}, ${alias}` : name, syntax.takes, shownFactory, lifetimeOf({ command }), summary];
}

function section([subject, commands]) {
  const rows = [
    ["Command", "Takes", "Factory", "Kept", "Effect"],
    Array(5).fill("---"),
    ...commands.map(row),
  ];
  return `## ${subject}\n\n${rows.map((cells) => `| ${cells.join(" | ")} |\n`).join("")}\n`;
}

test("docs/commands.md holds the command table (UPDATE_DOCS=1 npm test rewrites it)", () => {
  const table = [...COMMAND_TABLE.bySubject()].map(section).join("");
  if (process.env.UPDATE_DOCS) writeFileSync(PAGE, readFileSync(PAGE, "utf8").replace(TABLE, table));
  expect(TABLE.exec(readFileSync(PAGE, "utf8"))[0]).toBe(table);
});
