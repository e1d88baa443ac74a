// A reader with a signed image waiting for it on the TFTP server.
const { createHash } = require("node:crypto");
const { runningSite } = require("./site");
const { publicKey, signedImage } = require("./updates");
const { version: OLD } = require("../../package.json");

const NEW = "9.1.0";
const FILE = "perigee-sim.bin";
const IMAGE = signedImage({ version: NEW });
const proofFor = ({ query }) =>
  createHash("md5").update(Buffer.from(query.rn, "hex")).update(Buffer.alloc(8)).digest("hex");

function siteOffering(image, { fileName = FILE, ...options } = {}) {
  const site = runningSite({ updateKey: publicKey, ...options }).wait(500);
  if (image) site.hardware.lan.tftp.files.set(fileName, image);
  return site;
}

const requestUpdate = (site) => site.command((request) => `BLREQ=${proofFor(request)}`).clear();

/** Waits for the next PU, and returns the version that it reports. */
function nextVersion(site, withinMs = 120_000) {
  const count = site.server.of("PU").length;
  return site
    .until(() => site.server.of("PU").length > count, withinMs)
    .server.of("PU")
    .at(-1).query.ver;
}

function versionAfterPowerCycle(site) {
  site.board.powerOff();
  site.board.powerOn();
  return nextVersion(site);
}

module.exports = {
  OLD,
  NEW,
  FILE,
  IMAGE,
  proofFor,
  siteOffering,
  requestUpdate,
  nextVersion,
  versionAfterPowerCycle,
};
