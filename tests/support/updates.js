// Signed images for the virtual board, under a key that lasts as long as the test file.
const { generateKeyPairSync } = require("node:crypto");
const { packProgram } = require("#sim/updates/program");
const { signImage } = require("#sim/updates/signed-image");

const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });

/** The current build, reporting `version`, with `replacements` for its modules; or else the bytes of `program`. */
function signedImage({ version, board = "sim", key = privateKey, replacements = {}, program }) {
  return signImage(program ?? packProgram({ version, replacements }), { board, version, key });
}

module.exports = { publicKey, privateKey, signedImage };
