const { desfire, pattern } = require("#support/cards");
const { NEW, nextPowerUp, OFFER, siteWithFiles } = require("#support/file-server");
const { between } = require("#support/network");
const { tapThroughDownload } = require("#support/update-door");
const { version: OLD } = require("../../../package.json");

const ESP32_BYTES = 1_500_000;

describe.each([{ rc522: false }, { rc522: true }])(
  "with %j, through the download of a full-sized image,",
  (parts) => {
    test.each([1, 2])("every tap opens promptly and every release is on time (seed %i)", (seed) => {
      const { waitsMs, lengthsMs } = tapThroughDownload({ programBytes: ESP32_BYTES, seed, parts });
      expect(Math.max(...waitsMs)).toBeLessThan(120);
      expect(lengthsMs).toEqual(waitsMs.map(() => between(998, 1002)));
    });

    test("every DESFire is read", () => {
      const { site, waitsMs } = tapThroughDownload({
        programBytes: ESP32_BYTES,
        ...desfire({ keyType: "aes" }),
        holdMs: 300,
        parts,
      });
      expect(site.sent("CO", "data")).toEqual(waitsMs.map(() => pattern(16)));
    });
  },
);

test("it arrives over a network that loses, repeats and reorders packets", () => {
  const site = siteWithFiles().command(OFFER).play("lan loss 10%", "lan duplicate 10%", "lan jitter 20ms");
  expect(nextPowerUp(site, 900_000).ver).toBe(NEW);
});

describe("a power cut leaves a working reader, which then takes the update,", () => {
  const clean = siteWithFiles().command(OFFER);
  const startMs = clean.now;
  clean.until(() => clean.log.includes("restarting"));
  const restartMs = clean.now - startMs;
  clean.until(() => clean.log.includes("the new firmware works, and is kept")).wait(500);
  const { steps } = clean.hardware.updateSlots;
  const range = (count, each) => Array.from({ length: count }, (_, index) => each(index));

  const RECOVERED = { first: expect.stringMatching(`^(${OLD}|${NEW})$`), grants: [1000], last: NEW };

  function recoveryOf(site) {
    Object.assign(site.server.answers, { PU: OFFER, HB: OFFER });
    site.board.powerOn();
    const first = nextPowerUp(site).ver;
    const grants = site.clear().tap().wait(1200).lengths("relay");
    return { first, grants, last: site.wait(45_000).boot().sent("PU", "ver").at(-1) };
  }

  test.each([...range(7, (index) => index), steps >> 1, ...range(10, (index) => steps - 1 - index)])(
    "in the middle of flash step %i",
    (afterSteps) => {
      const site = siteWithFiles();
      let isCut = false;
      site.hardware.updateSlots.faults.powerCut = {
        afterSteps,
        cut: () => ((isCut = true), site.board.powerOff()),
      };
      expect(recoveryOf(site.command(OFFER).until(() => isCut))).toEqual(RECOVERED);
    },
  );

  test.each([200, ...range(16, (index) => restartMs - 200 + 25 * index), restartMs + 1500].map(Math.round))(
    "%i ms after the offer",
    (ms) => {
      const site = siteWithFiles().command(OFFER).wait(ms);
      site.board.powerOff();
      expect(recoveryOf(site)).toEqual(RECOVERED);
    },
  );
});
