// Programs that load a checkout of 0.1.0 by its path lead here.
exports.startReader = require("../../tools/build/api").startReader;
