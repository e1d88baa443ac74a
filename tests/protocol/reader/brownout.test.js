const { CARD, runningSite, UID } = require("#support/site");

const OTHER = "classic1k:5A6B7C8D";
const PHONE = "phone:08112233";

/** A card has been held for 3 s at a reader whose supply cannot feed the coil. */
function afterDip({ card = CARD, settings = "", ...options } = {}) {
  const site = runningSite({ ...options, answers: { PU: `RLY=1\nHEALTH=1\nHB=2\n${settings}` } });
  return site.play("supply weak", `hold ${card}`, "wait 3s");
}

const causes = (site) => site.seen("reset").map(({ cause }) => cause);

test.each([
  ["a PN532", {}],
  ["an RC522", { parts: { rc522: true } }],
  ["a data read", { settings: "MAUTH=1" }],
  ["a phone, whose ID is new after each dip", { card: PHONE }],
])("with %s, a card that stays through a dip of the supply causes no second one", (_, options) => {
  const site = afterDip(options);
  expect(causes(site)).toEqual(["brownout"]);
  expect(site.sent("CO")).toHaveLength(1);
  expect(site.failureSignals).toBe(1);
});

test("HEALTH and the log say why, and the settings memory is not written", () => {
  const site = afterDip();
  expect(site.sent("HB", "start").at(-1)).toBe("brownout");
  expect(site.log).toContainEqual(expect.stringContaining("the supply dipped"));
  expect(site.log).toContainEqual(expect.stringMatching(`card ${UID} .* take it away`));
  expect(site.seen("eeprom")).toEqual([]);
});

test("the same card opens the door once it has been taken away and shown again", () => {
  const site = afterDip().play("supply good", "remove", "wait 1s").clear().tap().wait(2000);
  expect(site.lengths("relay")).toEqual([1000]);
});

test("another card opens the door while the first still lies there", () => {
  const site = afterDip().clear().play("supply good", `hold ${OTHER}`, "wait 1500ms");
  expect(new Set(site.sent("CO"))).toEqual(new Set(["5A6B7C8D"]));
  expect(site.lengths("relay")[0]).toBe(1000);
  expect(site.failureSignals).toBe(0);
});

test.each([CARD, PHONE])("%s at the edge of the field has not been taken away", (card) => {
  const site = afterDip({ card }).play("remove", `flicker ${card} 100ms 150ms 6`);
  expect(causes(site)).toEqual(["brownout"]);
});

test("a wallet of two good cards causes one restart", () => {
  expect(causes(afterDip({ card: `${CARD} + ${OTHER}` }))).toEqual(["brownout"]);
});

test("the loop ends even if the NFC chip is slow to come back", () => {
  const site = runningSite().play("supply weak", `hold ${CARD}`);
  site.until(() => causes(site).length > 0);
  site.play("unplug nfc power", "wait 2900ms", "plug nfc power", "wait 2s");
  expect(causes(site)).toEqual(["brownout"]);
});

test("an exit button that is held causes one restart", () => {
  const site = runningSite({ answers: { PU: "RLY=1\nEXIT_IN=1" } });
  expect(causes(site.play("supply weak", "input 1 low", "wait 3s"))).toEqual(["brownout"]);
});

test("after any other start, a card that lies on the reader is a tap", () => {
  const site = runningSite().play("power off", `hold ${CARD}`, "power on", "wait 1s");
  expect(site.sent("CO")).toEqual([UID]);
});
