// For tests of how settings are stored.
const OLD = { HB: "11", WN: "old.example", SIL: "1", LDEF: "01" };
const NEW = { HB: "22", WN: `${"new".repeat(25)}.example`, SIL: "0", LDEF: "06" };
const NEWER = { HB: "33", WN: "", SIL: "1", LDEF: "04" };

const commandsFor = (settings) =>
  Object.entries(settings)
    .map((pair) => pair.join("="))
    .join("\n");
const kept = (site) => (({ HB, WN, SIL, LDEF }) => ({ HB, WN, SIL, LDEF }))(site.boot().settings());
const saved = (site, settings) => site.command(commandsFor(settings)).wait(500);

/** Each has a name, the parts of its board, and the way to its model. */
const MEMORIES = [
  ["an EEPROM", { eeprom: true }, (hardware) => hardware.eeprom],
  ["internal flash", { eeprom: false }, (hardware) => hardware.flash],
];

module.exports = { OLD, NEW, NEWER, MEMORIES, kept, saved };
