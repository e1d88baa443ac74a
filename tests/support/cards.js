// Cards with known contents, and a way to run a test on both NFC chips.
const { createCard } = require("#sim/cards/catalogue");
const { runningSite } = require("./site");

const CHIPS = ["pn532", "rc522"];
const UID7 = "04A1B2C3D4E580";
const APPLET = "F001020304";

/** Hex of `length` bytes in which no run of a few repeats. */
const pattern = (length, seed = 1) =>
  Buffer.from(Array.from({ length }, (_, index) => (seed + 7 * index + (index >> 8)) & 0xff))
    .toString("hex")
    .toUpperCase();

/** A running reader with this chip, configured by its server. */
function siteWith(chip, commands = "", { parts, ...options } = {}) {
  const site = runningSite({ ...options, parts: { rc522: chip === "rc522", ...parts } });
  return site.command(`HB=0\n${commands}`).wait(400).clear();
}

/** Presents a card, and returns the `data` of each CO that follows: undefined for one without. */
function present(site, card, holdMs = 400) {
  site
    .clear()
    .tap(card.hear ? card : createCard(card), holdMs)
    .wait(2100);
  return site.server.of("CO").map(({ query }) => query.data);
}

const DESFIRE_KEYS = {
  aes: { type: "00", key: pattern(16, 0x31) },
  des: { type: "03", key: pattern(8, 0x42) },
  "2k3des": { type: "04", key: pattern(16, 0x53) },
  "3k3des": { type: "05", key: pattern(24, 0x64) },
};
const DESFIRE_MODES = ["plain", "mac", "enciphered"];

/** A DESFire whose files are read with key 1, and the commands that read its file 0. */
function desfire({ keyType = "aes", mode = "enciphered", files = [{ data: pattern(16) }], ...rest } = {}) {
  const { type, key } = DESFIRE_KEYS[keyType];
  const application = {
    aid: "A4C360",
    keyType,
    keys: [pattern(key.length / 2, 9), key],
    files: files.map((file, id) => ({ id, mode, access: { read: 1 }, ...file })),
  };
  return {
    card: createCard({ type: "desfire", uid: UID7, applications: [application], ...rest }),
    commands: `DF_AID=A4C360\nDF_KEY=${type}${key}\nDF_KEYN=1\nDF_COMM=${DESFIRE_MODES.indexOf(mode)}`,
  };
}

module.exports = { CHIPS, UID7, APPLET, DESFIRE_KEYS, DESFIRE_MODES, pattern, siteWith, present, desfire };
