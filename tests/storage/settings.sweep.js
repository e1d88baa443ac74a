const { OLD, NEW, NEWER, MEMORIES, kept, saved } = require("#support/settings");
const { Site } = require("#support/site");

describe.each(MEMORIES)("in %s", (_, parts, chipOf) => {
  const blankSite = () => new Site({ parts }).boot();
  const cellsOf = (site) => chipOf(site.hardware).cells;

  /** Returns whether the power was cut. */
  function saveWithCut(site, settings, afterBytes) {
    cellsOf(site).faults.powerCut = { afterBytes, cut: () => site.board.powerOff() };
    saved(site, settings);
    cellsOf(site).faults.powerCut = undefined;
    return !site.board.isPowered;
  }

  /** Every byte of a record, and a sample of those that an erasure covers. */
  function* cuts(step = 1) {
    if (!parts.eeprom) yield* [0, 1, 7, 8, 40, 2000];
    for (let bytes = parts.eeprom ? 0 : 4096; ; bytes += step) yield bytes;
  }

  test("a cut at any byte leaves them wholly old or wholly new, and so does a second cut", () => {
    const origin = blankSite();
    for (let change = 1; change <= 16; change++) saved(origin, { ...NEWER, HB: change });
    const image = cellsOf(saved(origin, OLD)).bytes;
    const site = blankSite();
    let tried = 0;
    for (const first of cuts()) {
      site.board.powerOff();
      cellsOf(site).bytes.set(image);
      const wasCut = saveWithCut(site.boot().clear(), NEW, first);
      const afterFirst = kept(site);
      expect(wasCut ? [OLD, NEW] : [NEW]).toContainEqual(afterFirst);
      if (!wasCut) break;
      saveWithCut(site, NEWER, (parts.eeprom ? 0 : 4096) + (tried++ % 45));
      expect([afterFirst, NEWER]).toContainEqual(kept(site));
    }
    expect(tried).toBeGreaterThan(110);
  });

  test("so does a cut at any moment, and starting up writes nothing", () => {
    const outcomes = new Set();
    for (let delayMs = 0; delayMs < 260; delayMs += 2) {
      const site = saved(blankSite(), OLD);
      site.board.clock.after(1000 * delayMs + 20_000, () => site.board.powerOff());
      const written = cellsOf(saved(site, NEW)).bytesWritten;
      outcomes.add(JSON.stringify(kept(site)));
      expect(cellsOf(site).bytesWritten).toBe(written);
    }
    expect([...outcomes]).toEqual([JSON.stringify(OLD), JSON.stringify(NEW)]);
  });

  test.each(["noisyReads", "blankReads"])("%s at any point of the start-up never cost a setting", (fault) => {
    const site = saved(saved(blankSite(), NEW), OLD);
    for (const count of [1, 2, 5, 40]) {
      for (let delayMs = 0; delayMs < 120; delayMs += 4) {
        site.board.powerOff();
        site.board.clock.after(1000 * delayMs, () => (cellsOf(site).faults[fault] = count));
        site.boot().wait(2000);
        cellsOf(site).faults[fault] = 0;
        site
          .command(`HRTM=${100 + delayMs + count}`)
          .wait(20_000)
          .clear();
        expect(kept(site)).toEqual(OLD);
      }
    }
  });
});
