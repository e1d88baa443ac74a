const { loadProgram, packProgram } = require("#sim/updates/program");
const { runningSite } = require("#support/site");
const { publicKey, signedImage } = require("#support/updates");
const { createHash } = require("node:crypto");

const RUNNING = "2.5.3";
const NEW = "9.1.0";
const KEPT = "the new firmware works, and is kept";
const firmware = loadProgram(packProgram({ version: RUNNING }));
// One program serves for every image, since loading each costs half a second.
const program = packProgram({ version: NEW });
const IMAGE = signedImage({ version: NEW, program });

const proofFor = ({ query }) =>
  createHash("md5").update(Buffer.from(query.rn, "hex")).update(Buffer.alloc(8)).digest("hex");
const requestUpdate = (site) => site.command((request) => `BLREQ=${proofFor(request)}`).clear();
const nextVersion = (site) =>
  site
    .clear()
    .until(() => site.server.of("PU").length > 0)
    .server.of("PU")[0].query.ver;

function siteOffering(image) {
  const site = runningSite({ firmware, updateKey: publicKey }).wait(500);
  site.hardware.lan.tftp.files.set("perigee-sim.bin", image);
  return site;
}

/** Runs the bootloader to its end, and returns its verdict. */
function verdictOf(site) {
  const verdict = () => site.log.find((line) => /^(installed|no update)/.test(line));
  site.until(() => verdict() !== undefined);
  return verdict();
}

/** A reader at the moment when the new firmware starts for the first time. */
function siteOnTrial() {
  const site = requestUpdate(siteOffering(IMAGE));
  verdictOf(site);
  const { t: installedAt } = site.seen("log").find(({ text }) => text.startsWith("installed"));
  return site.until(() => site.seen("boot").some(({ t }) => t >= installedAt)).clear();
}

describe(`a reader that runs ${RUNNING}`, () => {
  test.each(["2.5.2", "2.4.9", "1.9.9"])("refuses %s as older", (version) => {
    const site = requestUpdate(siteOffering(signedImage({ version, program })));
    expect(verdictOf(site)).toContain(`${version} is older than ${RUNNING}`);
    expect([nextVersion(site), site.hardware.updateSlots.steps]).toEqual([RUNNING, 0]);
  });

  test.each([RUNNING, "2.5.10", "2.6.0", "3.0.0"])("installs %s", (version) => {
    expect(verdictOf(requestUpdate(siteOffering(signedImage({ version, program }))))).toMatch(
      `installed ${version}`,
    );
  });
});

describe("the bootloader", () => {
  test("stops at the first write that the flash refuses", () => {
    const site = requestUpdate(siteOffering(IMAGE));
    site.hardware.updateSlots.faults.refusesWrites = true;
    expect(verdictOf(site)).toContain("the flash cannot be written");
  });

  test("writes nothing if the slot of the previous firmware cannot be opened", () => {
    const site = siteOnTrial().wait(4000);
    verdictOf(requestUpdate(site));
    site.wait(5000).hardware.updateSlots.faults.refusesWrites = true;
    expect(verdictOf(requestUpdate(site))).toContain("the idle slot cannot be opened");
  });

  test("fetches nothing without the settings, since they say which state of the coil locks the door", () => {
    const site = siteOffering(IMAGE);
    Object.assign(site.hardware, { jumper: "bl" }).eeprom.mutedTransfers = Infinity;
    expect(verdictOf(site.boot())).toContain("cannot read the settings");
    expect(site.hardware.lan.tftp.requests).toEqual([]);
  });

  test("keeps a fail-safe lock's coil energised during the download", () => {
    const site = siteOffering(IMAGE).command("DEFRLY=0").wait(500);
    const coilStates = new Set();
    site.hardware.lan.tftp.onBlock = () => void coilStates.add(site.isOn("relay"));
    site.hardware.jumper = "bl";
    verdictOf(site.boot());
    expect([...coilStates]).toEqual([true]);
  });

  test("is silent with SIL=1", () => {
    const site = requestUpdate(siteOffering(IMAGE).command("SIL=1").wait(500));
    expect([verdictOf(site), site.pulses("beeper")]).toEqual([expect.stringContaining("installed"), []]);
  });
});

describe("a firmware on trial", () => {
  test("is not kept before it has run for 3 s", () => {
    const site = siteOnTrial().wait(2900);
    site.board.powerOff();
    site.board.powerOn();
    expect(nextVersion(site)).toBe(RUNNING);
  });

  test("is kept if a fault clears within a minute, and says so once", () => {
    const site = siteOnTrial();
    site.hardware.eeprom.mutedTransfers = Infinity;
    expect(site.wait(10_000).log).not.toContain(KEPT);
    site.hardware.eeprom.mutedTransfers = 0;
    site.until(() => site.log.includes(KEPT)).wait(1000);
    site.command((request) => `RBT=${proofFor(request)}`).wait(3000);
    expect(site.log.filter((line) => line === KEPT)).toHaveLength(1);
    expect(site.server.of("PU").map(({ query }) => query.ver)).toEqual([NEW, NEW]);
  });

  test("goes back, with the cause, if the flash does not take the confirmation", () => {
    const site = siteOnTrial();
    site.hardware.updateSlots.faults.refusesWrites = true;
    expect(site.wait(61_000).log).toContain("going back to the old firmware: the flash cannot be written");
    expect(site.log).not.toContain(KEPT);
  });

  test("is not confirmed just before the end of a grant, since that write stalls the processor", () => {
    const site = siteOnTrial().wait(2300).tap().wait(2000);
    const [{ at, ms }] = site.pulses("relay");
    expect(site.seen("log").find(({ text }) => text === KEPT).t).toBeGreaterThan(at + ms);
  });
});
