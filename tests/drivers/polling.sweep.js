const { CHIPS } = require("#support/cards");
const { runningSite, CARD, UID } = require("#support/site");

describe.each(CHIPS)("polling the %s", (chip) => {
  test.each([true, false])("cards are read after a restart at any moment (reset pin: %s)", (nfcReset) => {
    for (let delayUs = 0; delayUs < 30_000; delayUs += 500) {
      const site = runningSite({ parts: { rc522: chip === "rc522", nfcReset } });
      site.board.hold(CARD);
      site.board.clock.after(delayUs, () => site.board.resetProcessor());
      site.wait(32).clear();
      expect([site.wait(1000).sent("CO"), site.log]).toEqual([[UID], [expect.stringContaining("started")]]);
    }
  });
});
