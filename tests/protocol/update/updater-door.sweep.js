// The door during a download. updater.sweep.js has full-sized images.
const { desfire, pattern } = require("#support/cards");
const { between } = require("#support/network");
const { tapThroughDownload } = require("#support/update-door");
const { NEW, nextPowerUp, OFFER, siteWithFiles } = require("#support/file-server");

test("every tap opens the door promptly, and every release is on time", () => {
  const { waitsMs, lengthsMs } = tapThroughDownload({ programBytes: 300_000 });
  expect(waitsMs.length).toBeGreaterThan(5);
  expect(Math.max(...waitsMs)).toBeLessThan(120);
  expect(lengthsMs).toEqual(waitsMs.map(() => between(998, 1002)));
});

test("no erasure breaks into the read of a card", () => {
  const { card, commands } = desfire({ keyType: "aes" });
  const { site, waitsMs, stallsAfterArrival } = tapThroughDownload({
    programBytes: 300_000,
    card,
    commands,
    holdMs: 300,
  });
  expect(site.sent("CO", "data")).toEqual(waitsMs.map(() => pattern(16)));
  // The turn of script that is under way may still erase a sector and write to it.
  expect(stallsAfterArrival).toBeLessThanOrEqual(3);
});

test("with flash that takes its longest to erase, no release is late", () => {
  const prepare = (site) => void (site.hardware.updateSlots.eraseUs = 400_000);
  const { waitsMs, lengthsMs } = tapThroughDownload({ programBytes: 200_000, holdMs: 500, prepare });
  expect(lengthsMs).toEqual(waitsMs.map(() => between(998, 1002)));
});

test("nothing is written while a tap waits for a slow server", () => {
  const prepare = ({ server }) => {
    server.answers.CO = (request) => ({ ...server.sign(request, "GRNT=01"), delayMs: 400 });
  };
  expect(tapThroughDownload({ programBytes: 60_000, prepare }).stallsAfterArrival).toBeLessThanOrEqual(3);
});

test("a tap during the signature check waits no longer than any other", () => {
  const site = siteWithFiles().command(OFFER);
  site
    .until(() => site.files.requests.length > 0)
    .wait(30)
    .clear()
    .tap();
  expect(site.pulses("relay")[0].at - site.seen("card")[0].t).toBeLessThan(60);
});

test("the restart waits for a lull of ten seconds", () => {
  const site = siteWithFiles().command(OFFER);
  for (let left = 8; left > 0; left--) site.tap().wait(8000);
  expect([site.server.of("PU"), site.status("UPDATE"), site.lengths("relay").length]).toEqual([
    [],
    `${NEW} ready`,
    8,
  ]);
  expect(nextPowerUp(site, 6000).ver).toBe(NEW);
});

test("the restart waits for an open door, but not for over ten minutes", () => {
  const site = siteWithFiles().command(OFFER);
  for (let left = 6; left > 0; left--) site.command("GRNT=99").wait(95_000);
  expect([site.server.of("PU"), site.lengths("relay")]).toEqual([[], [Infinity]]);
  expect(nextPowerUp(site.command("GRNT=99"), 60_000).ver).toBe(NEW);
});
