// Offers of an update, and the replies of the server that has its file, made wrong.
const assert = require("node:assert");
const { NEW, OFFER, siteWithFiles } = require("#support/file-server");
const { signedImage } = require("#support/updates");
const { assertRecovers } = require("./recovery");

function download(dice) {
  const program = dice.bytes(6000);
  const site = siteWithFiles(signedImage({ version: NEW, program }), { seed: dice.seed });
  const { files } = site;
  files.rewrite = (response) => {
    files.then = dice.pick(["close", "close", "reset", "hang"]);
    if (dice.oneIn(2)) return response;
    // The headers are a small part of the whole.
    const cut = dice.oneIn(3) ? response.length : 600;
    return Buffer.concat([dice.mutate(response.subarray(0, cut), 40_000), response.subarray(cut)]);
  };
  for (let left = 6; left > 0; left--) {
    files.framing = dice.pick(["length", "chunks", "close"]);
    files.knowsRanges = !dice.oneIn(3);
    site
      .command(dice.oneIn(5) ? `UPDATE=${dice.mutateText(OFFER.slice(7), 400).replace(/\s/g, "")}` : OFFER)
      .wait(6000);
    if (site.status("UPDATE")?.endsWith("ready"))
      assert(site.hardware.updateSlots.readBack().equals(program), "it took a changed image");
    site.command("UPDATE=");
  }
  assert.deepEqual(site.server.of("PU"), [], "it restarted");
  assertRecovers(site);
  return files.requests.length;
}

module.exports = { download };
