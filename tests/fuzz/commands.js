// Command lines that are good, or nearly so, whatever the table holds.
const { readFileSync } = require("node:fs");
const { join } = require("node:path");

const NAMES = [
  ...readFileSync(join(__dirname, "../../docs/commands.md"), "utf8").matchAll(/^\| ([A-Z][A-Z0-9_]+)[ ,]/gm),
].map((match) => match[1]);

function anyValue(dice) {
  const hex = dice.bytes(dice.pick([1, 2, 3, 4, 6, 7, 8, 16, 17, 25, 32, 48, 64, 261])).toString("hex");
  const number = dice.pick([0, 1, 1, 2, 3, 4, 14, 99, 255, 1024, 65535, 99999999, -1, 2 ** 31, 2 ** 53]);
  const others = [
    "",
    "1,1",
    "192.168.7.191",
    "255.255.255.0",
    "2031-02-28 23:59:59",
    "door.example.com",
    "1e9",
    "NaN",
  ];
  return dice.pick([
    hex,
    `A${hex}`,
    `00${hex}`,
    `${hex},${number}`,
    String(number),
    String(number),
    dice.pick(others),
  ]);
}

function anyCommand(dice) {
  return `${dice.pick(NAMES)}=${anyValue(dice)}`;
}

module.exports = { NAMES, anyCommand, anyValue };
