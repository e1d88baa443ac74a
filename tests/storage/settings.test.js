const { crc32 } = require("node:zlib");
const { OLD, NEW, NEWER, MEMORIES, kept, saved } = require("#support/settings");
const { Site, runningSite } = require("#support/site");

describe.each(MEMORIES)("in %s", (_, parts, chipOf) => {
  const blankSite = () => new Site({ parts }).boot();
  const cellsOf = (site) => chipOf(site.hardware).cells;

  test("persistent settings survive a power cut, and the others do not", () => {
    const persistent =
      "RLY=1 DEFRLY=0 LDEF=05 SIL=1 HB=9 HRTM=7 HRTR=4 IP=192.168.7.9 NM=255.255.0.0 GW=192.168.7.2 WS=192.168.7.3";
    const lines = `${persistent} PT=81 WN=a.example ROOT=door EXT=4 RTR=900 RCR=5`.split(" ");
    const site = blankSite();
    const factory = site.settings();
    site.command([...lines, "PBKT=1", "SID=1", "COUT=1", "CO_INPUTS=1", "CCAL=5"].join("\n")).wait(500);
    expect(site.boot().settings()).toEqual({
      ...factory,
      ...Object.fromEntries(lines.map((line) => line.split("="))),
    });
  });

  test("nothing is written unless a value changes", () => {
    const everyTime = "RLY=1\nHB=0010\nWS=192.168.007.191\nMD5=53306c757421306e\nLDEF=7";
    const site = runningSite({ parts, answers: { PU: everyTime, HB: everyTime, CO: everyTime } });
    const written = cellsOf(site).bytesWritten;
    site.tap().wait(600_000).boot().tap().command("LDEF=01,1\nSID=5");
    expect(cellsOf(site).bytesWritten).toBe(written);
    expect(cellsOf(blankSite().command("HB=30\nRLY=0").wait(500)).bytesWritten).toBe(0);
  });

  test("wear is spread evenly", () => {
    const site = blankSite();
    for (let change = 1; change <= 160; change++)
      saved(change % 7 ? site : site.boot(), { HB: 1000 + change });
    const worn = chipOf(site.hardware).wear.filter(Boolean);
    expect(worn).toEqual(parts.eeprom ? Array(16).fill(10) : Array(8).fill(20));
  });

  test("a slot that is worn out is passed over", () => {
    const site = saved(blankSite(), OLD);
    const slotBytes = parts.eeprom ? 2048 : 4096;
    cellsOf(site).faults.wornOut = (address) => address === slotBytes + 10;
    expect(kept(saved(site, NEW))).toEqual(NEW);
  });

  test("the DEF jumper restores the factory settings, says so, and leaves no key behind", () => {
    const site = blankSite();
    const factory = site.settings();
    for (let change = 1; change <= 20; change++)
      saved(site, { ...NEW, HB: change, MD5: "53306C757421306E", SIL: 1 });
    site.hardware.jumper = "def";
    expect(site.clear().boot().wait(3000).lengths("beeper")).toEqual(Array(5).fill(100));
    expect(Buffer.from(cellsOf(site).bytes).includes("53306C75")).toBe(false);
    const written = cellsOf(site).bytesWritten;
    expect(cellsOf(site.boot()).bytesWritten).toBe(written);
    site.hardware.jumper = "none";
    expect(site.boot().settings()).toEqual(factory);
  });
});

describe("an EEPROM", () => {
  test("that does not answer at start-up is never overwritten, and is read once it does", () => {
    const site = saved(new Site().boot(), OLD);
    site.hardware.eeprom.mutedTransfers = Infinity;
    site.server.answers.PU = "HB=44";
    site.boot().wait(5000);
    expect(site.console("status")).toContain(
      "settings: cannot read the settings: the EEPROM does not answer",
    );
    site.hardware.eeprom.mutedTransfers = 0;
    site.server.answers.PU = "";
    expect(site.wait(10_000).settings()).toMatchObject({ ...OLD, HB: "44" });
    expect(kept(site)).toEqual({ ...OLD, HB: "44" });
  });

  test("whose write could not be read back does not bring that value back once it has been undone", () => {
    const site = new Site().boot();
    const { eeprom } = site.hardware;
    site.command("DEFRLY=0").until(() => site.seen("eeprom").length > 0);
    eeprom.mutedTransfers = Infinity;
    site.wait(200).command("DEFRLY=1");
    eeprom.mutedTransfers = 0;
    expect(site.wait(5000).boot().settings().DEFRLY).toBe("1");
  });

  test("loses a key to a factory reset even if the key had already been set back", () => {
    const site = saved(saved(new Site().boot(), { MD5: "53306C757421306E" }), { MD5: "0000000000000000" });
    site.console("factory reset");
    expect(Buffer.from(site.wait(3000).hardware.eeprom.cells.bytes).includes("53306C75")).toBe(false);
  });

  test("that is write-protected is named, and the change holds until it can be saved", () => {
    const site = new Site().boot();
    site.hardware.eeprom.isWriteProtected = true;
    expect(saved(site, OLD).log).toContainEqual(expect.stringContaining("write-protected"));
    expect(site.settings()).toMatchObject(OLD);
    site.hardware.eeprom.isWriteProtected = false;
    expect(kept(site.wait(5000))).toEqual(OLD);
  });

  test.each([
    [4096, 32],
    [16_384, 64],
    [65_536, 128],
  ])("of %i bytes in pages of %i works", (bytes, pageBytes) => {
    const site = new Site({ eepromSize: { bytes, pageBytes } }).boot();
    expect([OLD, NEW, NEWER].map((settings) => kept(saved(site, settings)))).toEqual([OLD, NEW, NEWER]);
  });
});

test("a flash erase never makes the relay late", () => {
  for (let delayMs = 400; delayMs < 1000; delayMs += 50) {
    const site = runningSite({ parts: { eeprom: false } });
    site.hardware.flash.eraseUs = 400_000;
    expect(site.command("GRNT=01").wait(delayMs).command("HB=5").wait(2000).lengths("relay")).toEqual([1000]);
  }
});

test("nor does a slow flash write that follows it", () => {
  const site = runningSite({ parts: { eeprom: false } });
  const { flash } = site.hardware;
  const write = flash.write.bind(flash);
  flash.eraseUs = 399_000;
  flash.write = (address, bytes, spend) => write(address, bytes, () => spend(8000));
  for (let earlyMs = 400; earlyMs < 460; earlyMs += 4) {
    const [{ at }] = site.clear().command("GRNT=01").pulses("relay");
    site.wait(at + 1000 - earlyMs - site.now).board.typeLine(`HB=${100 + earlyMs}`);
    expect(site.wait(1000).pulses("relay")[0].ms).toBeLessThan(1001);
  }
});

describe("format 1, as docs/storage.md gives it", () => {
  function record(sequence, text, version = 1) {
    const bytes = Buffer.concat([
      Buffer.from("PG\0\0\0\0\0\0"),
      Buffer.of(version),
      Buffer.from(text),
      Buffer.alloc(4),
    ]);
    bytes.writeUInt16BE(1 + text.length, 2);
    bytes.writeUInt32BE(sequence, 4);
    bytes.writeUInt32BE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
    return bytes;
  }

  test("is read and written, and a name from newer firmware is kept", () => {
    const site = new Site();
    const { bytes } = site.hardware.eeprom.cells;
    bytes.set(record(8, "HB=1\n"), 0);
    bytes.set(record(9, "FUTURE=x=y\nHB=12\nEXT=99\n"), 3 * 2048);
    expect(site.boot().settings()).toMatchObject({ HB: "12", EXT: "0" });
    expect(site.log).toContain("the stored EXT is invalid, and is not used");
    saved(site, { RLY: 1 });
    const expected = record(10, "FUTURE=x=y\nHB=12\nEXT=99\nRLY=1\n");
    expect(Buffer.from(bytes.subarray(4 * 2048, 4 * 2048 + expected.length))).toEqual(expected);
  });

  test("a later format is left alone, until a factory reset", () => {
    const site = new Site({ answers: { PU: "RLY=1" } });
    site.hardware.eeprom.cells.bytes.set(record(1, "HB=12\n", 2));
    expect(site.boot().wait(10_000).seen("eeprom")).toEqual([]);
    expect(site.log).toContain("cannot read the settings: they are in format 2, from newer firmware");
    site.console("factory reset");
    expect(site.wait(5000).console("status")).toContain("settings: saved");
  });
});
