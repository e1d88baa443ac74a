const { CHIPS, DESFIRE_MODES, EVERY_WAY, desfire, lengthsRead, pattern } = require("#support/cards");

describe.each(CHIPS)("on the %s", (chip) => {
  test.each(EVERY_WAY)(
    "%s, %s (legacy: %s) gives every length from 1 to 130",
    (keyType, mode, legacyOnly) => {
      const { card, commands } = desfire({ keyType, mode, legacyOnly, files: [{ data: pattern(130) }] });
      expect(lengthsRead(chip, card, commands, 130)).toEqual({
        lengths: Array.from({ length: 130 }, (_, index) => index + 1),
        log: [],
      });
    },
  );

  test.each(DESFIRE_MODES)("EV2, %s, gives every length from 1 to 130", (mode) => {
    const { card, commands } = desfire({ ev2: true, mode, files: [{ data: pattern(130) }] });
    expect(lengthsRead(chip, card, commands, 130)).toEqual({
      lengths: Array.from({ length: 130 }, (_, index) => index + 1),
      log: [],
    });
  });
});
