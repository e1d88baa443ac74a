const { desfire, pattern } = require("#support/cards");
const { runningSite } = require("#support/site");

const numbered = () => runningSite({ answers: { PU: "SEQ=1\nOFLE=1\nPBKT=0", CO: "" } });
const numbers = (site, cmd = "CO") => site.server.of(cmd).map(({ query }) => Number(query.seq));
const tap = (site) => site.tap(undefined, 30);
const isRising = (values) => values.every((value, index) => value > (values[index - 1] ?? 0));

test("a tap keeps its number from CO to CB, over a restart", () => {
  const site = numbered().command("PBKT=2000\nCOUT=1").tap().wait(300);
  site.server.answers.CO = { status: 500 };
  site.tap().boot().command("RBM=1").wait(500);
  expect([numbers(site), numbers(site, "CB")]).toEqual([[1, 2], [2]]);
  expect(site.server.of("COUT")[0].query.seq).toBeUndefined();
});

test.each([378, 379, 382, 871, 1024])("the log keeps the number beside %i bytes of data", (length) => {
  const { card, commands } = desfire({ mode: "plain", files: [{ data: pattern(length) }] });
  const site = numbered().command(`PBKT=9000\n${commands}`).wait(500).boot().command("PBKT=9000");
  site.server.answers.CO = { status: 500 };
  const [{ query }] = site.tap(card, 1500).wait(500).command("RBM=1").wait(500).server.of("CB");
  expect([query.seq, query.data]).toEqual(["1001", pattern(length)]);
});

test("no number comes twice, wherever the power is cut while more are set aside", () => {
  const site = numbered();
  const { faults } = site.hardware.eeprom.cells;
  for (let afterBytes = 0; afterBytes < 45; afterBytes += 2) {
    faults.powerCut = { afterBytes, cut: () => site.board.powerOff() };
    tap(site.boot());
    faults.powerCut = undefined;
    tap(site.boot());
  }
  expect([numbers(site).length > 22, isRising(numbers(site))]).toEqual([true, true]);
});

test("they go on rising after a factory reset, and after SEQ has been off", () => {
  const site = tap(numbered()).play("console factory reset", "wait 4s");
  tap(site).play("jumper def").boot().wait(3000).play("jumper none");
  tap(tap(site).command("SEQ=0").wait(500).boot());
  expect([numbers(site).length >= 4, isRising(numbers(site))]).toEqual([true, true]);
});

test("a memory that cannot be written gives taps no number, and not an old one", () => {
  const site = tap(numbered()).clear();
  site.hardware.eeprom.isWriteProtected = true;
  expect(tap(site.boot()).server.of("CO")[0].query.seq).toBeUndefined();
  site.hardware.eeprom.isWriteProtected = false;
  expect(numbers(tap(site.wait(8000).clear()))[0]).toBe(1001);
});

test("a thousand taps in a row are numbered without a gap, for one write", () => {
  const site = numbered();
  site.board.hold("classic1k:00000001");
  site.until(() => site.server.requests.length > 1100, 200_000);
  expect(numbers(site)).toEqual(numbers(site).map((_, index) => index + 1));
  expect(site.seen("eeprom")).toHaveLength(1);
});
