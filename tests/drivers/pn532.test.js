const { TypeACard } = require("#sim/cards/type-a-card");
const { preloadFirmware } = require("#sim/engine/firmware");
const { Site, runningSite, CARD, UID } = require("#support/site");

const uids = (site) => site.server.of("CO").map(({ query }) => query.uid);

describe("polling", () => {
  test.each(["classic1k", "classic4k", "ntag213", "ntag215", "ntag216", "desfire", "iso4a"])(
    "a %s card comes and goes, with each size of UID",
    (type) => {
      const site = runningSite().command("COUT=1").clear();
      const sizes = ["0E980F53", "04A1B2C3D4E580", "123456789ABCDEF01234"];
      for (const uid of sizes) site.tap(`${type}:${uid}`, 1000);
      expect(site.server.requests.map(({ cmd, query }) => cmd + query.uid)).toEqual(
        sizes.flatMap((uid) => [`CO${uid}`, `COUT${uid}`]),
      );
    },
  );

  test("cards that enter together are all reported, each once", () => {
    const site = runningSite();
    const all = ["0E980F53", "0E980F52", "8E980F53", "04A1B2C3D4E580", "04A1B2C3D4E581"];
    for (const uid of all) site.board.hold(`classic1k:${uid}`);
    expect(uids(site.wait(1500)).sort()).toEqual(all.sort());
  });

  test("a ninth card is reported once there is room for it", () => {
    const site = runningSite().command("PBKT=60000");
    const cards = Array.from({ length: 9 }, (_, number) => {
      site.wait(300);
      return site.board.hold(`classic1k:0000000${number}`);
    });
    expect(uids(site.wait(1000))).toHaveLength(8);
    site.board.remove(cards[3]);
    expect(uids(site.wait(1000)).slice(8)).toEqual(["00000008"]);
  });

  test("a card that is pulled away at any moment is reported rightly or not at all", () => {
    const site = runningSite().command("COUT=1").clear();
    for (let holdMs = 0; holdMs < 25; holdMs += 0.25) site.tap("desfire:04A1B2C3D4E580", holdMs).wait(100);
    expect(new Set(uids(site))).toEqual(new Set(["04A1B2C3D4E580"]));
    expect(site.server.of("COUT")).toHaveLength(uids(site).length);
    expect(site.log).toEqual([]);
  });

  test.each([40, 62])("an ATS of %i bytes does not upset it", (length) => {
    const ats = Uint8Array.from({ length }, (_, index) => (index === 0 ? length : index));
    const site = runningSite().tap(new TypeACard({ uid: Buffer.from(UID, "hex"), atqa: 4, sak: 0x20, ats }));
    expect([uids(site), site.log]).toEqual([[UID], []]);
  });

  test("a tap is not missed while script is stalled", () => {
    const site = runningSite({ parts: { eeprom: false } });
    site.hardware.flash.eraseUs = 400_000;
    site.board.typeLine("SIL=1");
    site.board.clock.after(150_000, () => site.board.hold(CARD));
    site.board.clock.after(200_000, () => site.board.remove());
    expect(uids(site.wait(1000))).toEqual([UID]);
    expect(site.server.requests[0].t - site.seen("card")[1].t).toBeGreaterThan(100);
  });

  test("takes no script work, whether the field is empty or a card rests", () => {
    const workOf = (prepare) => {
      const site = runningSite({ skipsIdlePolling: false }).command("HB=0\nPBKT=600000");
      prepare(site);
      const before = site.wait(5000).board.meter.bytecodes;
      return site.wait(5000).board.meter.bytecodes - before;
    };
    const empty = workOf(() => {});
    expect(empty).toBeLessThan(5 * 2000);
    expect(workOf((site) => site.board.hold(CARD)) / empty).toBeCloseTo(1, 1);
  });

  test("works on a board with neither the interrupt nor the reset pin", () => {
    expect(uids(runningSite({ parts: { nfcInterrupt: false, nfcReset: false } }).tap())).toEqual([UID]);
  });
});

describe("faults", () => {
  test.each([
    ["mute", "no "],
    ["no reply", "no reply"],
    ["damaged reply", "a damaged frame"],
    ["brown-out", "no "],
  ])("%s is noticed and mended without a restart", (fault, diagnostic) => {
    const site = runningSite();
    site.hardware.nfc.inject(fault);
    expect(uids(site.wait(1500).tap())).toEqual([UID]);
    expect(site.log).toEqual([
      expect.stringContaining(`NFC chip fault: ${diagnostic}`),
      "the NFC chip works again",
    ]);
    expect(site.seen("boot")).toEqual([]);
  });

  test("while the chip is dead, heartbeats and inputs go on and the relay releases on time", () => {
    const site = runningSite({ answers: { PU: "RLY=1\nHB=5", CO: "GRNT=05" } }).tap();
    site.hardware.nfc.inject("unplugged");
    site.board.setInput(1, "low");
    site.wait(30_000);
    expect([site.server.of("HB").length, site.server.of("SW").length, site.lengths("relay")]).toEqual([
      6,
      1,
      [5000],
    ]);
    expect(site.console("status")).toContain("NFC chip: no acknowledgement");
    site.hardware.nfc.inject("repaired");
    expect(uids(site.wait(1100).tap())).toEqual([UID, UID]);
  });

  test("recovering is not a new tap, nor a removal, for a card that rests", () => {
    const site = runningSite().command("PBKT=60000\nCOUT=1").clear();
    site.board.hold(CARD);
    site.wait(500).hardware.nfc.inject("mute");
    expect(site.wait(5000).server.requests.map(({ cmd }) => cmd)).toEqual(["CO"]);
  });

  test.each([true, false])("cards are read after a restart at any moment (reset pin: %s)", (nfcReset) => {
    let restartsWithReplyWaiting = 0;
    for (let delayUs = 0; delayUs < 24_000; delayUs += 300) {
      const site = runningSite({ parts: { nfcReset } });
      site.board.hold(CARD);
      site.board.clock.after(delayUs, () => site.board.resetProcessor());
      site.wait(30).clear();
      restartsWithReplyWaiting += site.hardware.nfc.hasFrameWaiting ? 1 : 0;
      expect([uids(site.wait(1000)), site.log]).toEqual([[UID], [expect.stringContaining("started")]]);
    }
    expect(restartsWithReplyWaiting).toBeGreaterThan(40);
  });
});

test.each([71, 252, 253, 255, 258, 262])("the driver sends and receives %i bytes whole", (length) => {
  const echoing = `export class CardWatcher {
    constructor({ chip, log }) { Object.assign(this, { chip, log }); }
    async start() {
      await this.chip.setUp();
      this.log((await this.chip.command(0x00, new Uint8Array(${length + 1}).map((_, index) => index))).join());
    }
  }`;
  const site = new Site({ firmware: preloadFirmware({ "drivers/card-watcher": echoing }) }).boot();
  expect(site.log).toContain(Uint8Array.from({ length: length + 1 }, (_, index) => index).join());
});
