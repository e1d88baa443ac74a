const { wireOfAnOrdinaryDay } = require("#support/ordinary-day");
const { version } = require("../../../package.json");
const released = require("../../fixtures/released-wire.json");

test("with every extension off, the wire is byte for byte that of release 0.1.0", () => {
  expect(wireOfAnOrdinaryDay()).toEqual(released.map((text) => text.replace("ver=0.1.0", `ver=${version}`)));
});
