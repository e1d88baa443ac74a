// The ESP32's own C on the stand-in for ESP-IDF, with Debian's Mbed TLS, as a device for a Site.
const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { Processor } = require("../esp-idf/processor");
const { buildExecutable, buildProgram } = require("../esp-idf/programs");
const { board } = require("../../hosts/esp32/boards/devkit/manifest.json").config;

/** In the format of ESP-IDF's gen_crt_bundle.py. Each root is its name and its key, in DER. */
function bundleOf(roots) {
  const entries = roots.map(([name, key]) =>
    Buffer.concat([Buffer.from(Uint16Array.of(name.length, key.length).buffer), name, key]),
  );
  const offsets = entries.map((_, index) => 4 * roots.length + Buffer.concat(entries.slice(0, index)).length);
  return Buffer.concat([Buffer.from(Uint32Array.from(offsets).buffer), ...entries]);
}

/** Returns the function that makes a device. */
async function esp32Devices(folder, { sanitizer, publicRoots = [] }) {
  const executable = await buildExecutable(folder, { chip: board.chip, sanitizer });
  const program = buildProgram(folder, { board, nfc: "pn532" });
  const env = publicRoots.length > 0 ? { ROOTS: join(folder, `roots-${sanitizer}`) } : {};
  if (env.ROOTS) writeFileSync(env.ROOTS, bundleOf(publicRoots.map(({ bundled }) => bundled)));
  return () => new Processor({ executable, folder, program, board, socket: "uart", env });
}

module.exports = { esp32Devices };
