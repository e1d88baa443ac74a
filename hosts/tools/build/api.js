// The package's main export. Plain JavaScript, so that it can build what is missing.
const { join } = require("node:path");
const { buildIfMissing } = require("./first-use");

const root = join(__dirname, "../../..");
// Now, because a test's time limit is too short for a build.
const failure = buildIfMissing(root, "addon");
if (failure) throw new Error(`perigee: ${failure}`);

exports.startReader = require(join(root, "dist/node/hosts/tools/api/reader.js")).startReader;
