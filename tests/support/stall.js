const { firmwareWith } = require("../days/faults");

/** A firmware whose script is busy for this long at each change of input 1. */
function stallingFirmware(ms) {
  const now = "this.#options.timers.now()";
  const stall = `$& for (const end = ${now} + ${ms}; input === 1 && ${now} < end; );`;
  return firmwareWith({ edits: [["protocol/reader/input-changes", "this.#levels = levels;", stall]] });
}

module.exports = { stallingFirmware };
