module.exports = {
  ...require("./network-targets"),
  ...require("./chip-targets"),
  ...require("./storage-targets"),
};
