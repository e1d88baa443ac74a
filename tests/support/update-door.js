const { seededRandom } = require("#sim/random");
const { NEW, OFFER, siteWithFiles } = require("./file-server");
const { CARD } = require("./site");
const { signedImage } = require("./updates");

/**
 * Taps at random moments until an image of this size is ready. Returns each tap's wait for the relay, each grant's
 * length, and the most flash steps that began between a card's being found and its grant.
 */
function tapThroughDownload({
  programBytes,
  seed = 1,
  card = CARD,
  commands = "",
  holdMs = 120,
  prepare,
  siteWith = siteWithFiles,
  ...options
}) {
  const random = seededRandom(`taps ${seed}`);
  const site = siteWith(signedImage({ version: NEW, program: random(programBytes) }), options);
  const offer = prepare?.(site) ?? OFFER;
  const slots = site.hardware.updateSlots;
  const waitsMs = [];
  let stallsAfterArrival = 0;
  site.command(`PBKT=800\n${commands}`).wait(500).clear().command(offer);
  while (!site.log.some((line) => /is ready|no update/.test(line))) {
    const heldAt = site.wait(4 * random(1)[0]).now;
    const grants = site.pulses("relay").length;
    site.board.hold(card);
    site.board.clock.after(1000 * holdMs, () => site.board.remove());
    let steps;
    site.board.meter.onCoreReport = () => (steps ??= slots.steps);
    site.until(() => site.pulses("relay").length > grants, 6000);
    stallsAfterArrival = Math.max(stallsAfterArrival, slots.steps - steps);
    waitsMs.push(site.pulses("relay").at(-1).at - heldAt);
    site.wait(1050);
  }
  if (site.log.some((line) => /no update|fault/.test(line))) throw new Error(site.log.join("\n"));
  return { site, waitsMs, lengthsMs: site.pulses("relay").map(({ ms }) => ms), stallsAfterArrival };
}

module.exports = { tapThroughDownload };
