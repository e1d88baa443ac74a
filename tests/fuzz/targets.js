module.exports = {
  ...require("./network-targets"),
  ...require("./extension-targets"),
  ...require("./chip-targets"),
  ...require("./storage-targets"),
};
