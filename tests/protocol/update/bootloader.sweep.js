const {
  OLD,
  NEW,
  IMAGE,
  siteOffering,
  requestUpdate,
  nextVersion,
  versionAfterPowerCycle,
} = require("#support/update-site");

test("after a power cut at any erasure or write, from the first block to the confirmation, one firmware boots", () => {
  const whole = requestUpdate(siteOffering(IMAGE));
  nextVersion(whole);
  const { steps } = whole.wait(5000).hardware.updateSlots;
  const versions = Array.from({ length: steps }, (_, afterSteps) => {
    const site = siteOffering(IMAGE, { seed: afterSteps });
    site.hardware.updateSlots.faults.powerCut = { afterSteps, cut: () => site.board.powerOff() };
    requestUpdate(site).until(() => !site.board.isPowered);
    const version = versionAfterPowerCycle(site);
    expect(site.wait(200).tap().wait(1000).lengths("relay")).toEqual([1000]);
    return version;
  });
  expect(steps).toBeGreaterThan(IMAGE.length / 1468);
  expect(versions.filter((version) => version !== OLD && version !== NEW)).toEqual([]);
});
