const { createHmac } = require("node:crypto");
const { crc32 } = require("node:zlib");
const { admitted, cardsNumbered, siteWithList, uidOf } = require("#support/allow-list");
const { startSigning } = require("#support/signing");
const { runningSite } = require("#support/site");

const [A, B, C, D] = [0, 1, 2, 3].map(uidOf);
const BANK_BYTES = 111 * 4096;
const FIRST_SLOT = BANK_BYTES - 16_384 * 24;
const OLD = { version: "2", cards: [A, B] };

function listAtStart(site) {
  const version = site.clear().boot().server.of("PU")[0].query.list;
  return { version, cards: admitted(site, [A, B, C]) };
}

/** Runs `work` on the old list with a cut after each of these counts of bytes, and returns the lists that result. */
function outcomesOf(counts, work, afterwards = () => {}) {
  const site = siteWithList(cardsNumbered(2)).command("OFLE=0").wait(300);
  site.server.answers.PU = "";
  site.hardware.listFlash.eraseUs = 1000;
  const { cells } = site.hardware.listFlash;
  const image = cells.bytes.slice();
  return counts.map((afterBytes) => {
    cells.bytes.set(image);
    site.boot();
    cells.faults.powerCut = { afterBytes, cut: () => site.board.powerOff() };
    work(site);
    cells.faults.powerCut = undefined;
    const outcome = listAtStart(site);
    afterwards(site, outcome);
    return outcome;
  });
}

const range = (from, to, step = 1) =>
  Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => from + step * index);
const withoutRepeats = (outcomes) =>
  outcomes.filter(
    (each, index) =>
      each.version !== outcomes[index - 1]?.version || `${each.cards}` !== `${outcomes[index - 1].cards}`,
  );

test("a power cut at any byte of a change leaves the old list or the new, and later changes revive nothing", () => {
  const outcomes = outcomesOf(
    range(0, 4 + 2 * 24 + 12 + 1),
    (site) => {
      site.server.answers.LS = `LS_DROP=${A}\nLS_ADD=${C}\nLS_END=3`;
      site.command("LS_VER=3").wait(100);
    },
    (site, { cards }) => {
      site.server.answers.LS = `LS_ADD=${D}\nLS_END=4`;
      expect(admitted(site.command("LS_VER=4").wait(100), [D, C])).toEqual(cards.includes(C) ? [D, C] : [D]);
    },
  );
  expect(withoutRepeats(outcomes)).toEqual([OLD, { version: "3", cards: [B, C] }]);
});

test("so does one in a whole list: in its erasures, its slots, its header or the old one's retirement", () => {
  const counts = [0, 20, 4096, BANK_BYTES - 1, ...range(BANK_BYTES, BANK_BYTES + 24 + 12 + 36 + 4 + 1, 4)];
  const outcomes = outcomesOf(counts, (site) => {
    site.server.answers.LS = `LS_ALL\nLS_ADD=${C}\nLS_END=3`;
    site.command("LS_VER=3").wait(6500);
  });
  expect(withoutRepeats(outcomes)).toEqual([OLD, { version: "3", cards: [C] }]);
});

test("flash that no longer takes writes leaves the old list, and says so", () => {
  const site = siteWithList(cardsNumbered(2));
  site.hardware.listFlash.cells.faults.wornOut = () => true;
  expect(site.list.announce([`LS_ADD=${C}`]).wait(15_000).log).toContainEqual(
    "the allow-list was not updated: the flash does not keep what is written",
  );
  expect(listAtStart(site)).toEqual(OLD);
});

describe("format 1, as docs/storage.md gives it", () => {
  const hmac = (key, text) => createHmac("sha256", key).update(text).digest();
  const sealed = (bytes) => (bytes.writeUInt32BE(crc32(bytes.subarray(0, -4)), bytes.length - 4), bytes);
  const flashOf = (site) => Buffer.from(site.hardware.listFlash.cells.bytes.buffer);
  const slotOf = (salt, uid, probe = 0) => {
    const hash = hmac(hmac(salt, "cards\n"), uid);
    const index = (hash.readUInt16BE(0) + probe * (hash.readUInt16BE(4) | 1)) % 16_384;
    return { tag: hash.subarray(8, 16), at: FIRST_SLOT + 24 * index };
  };

  test("a bank written from the page is read", () => {
    const site = siteWithList(cardsNumbered(1));
    const flash = flashOf(site).fill(0xff);
    const salt = Buffer.alloc(16, 7);
    const { tag, at } = slotOf(salt, C);
    const hex = (text) => Buffer.from(text, "hex");
    const owner = hmac(salt, "owner\n").subarray(0, 4);
    flash.set(
      sealed(Buffer.concat([Buffer.from("PGAL"), hex("0100000000000005"), owner, salt, hex("00000000")])),
    );
    flash.set(sealed(hex("0000002a0000000100000000")), 48 + 4);
    flash.set(sealed(Buffer.concat([Buffer.alloc(8), tag, hex("ffffffff00000000")])), at);
    expect(listAtStart(site)).toEqual({ version: "42", cards: [C] });
  });

  test.each([
    ["slots", 1, 14_336],
    ["journal", 3836, 2],
  ])("with its %s full, a bank makes way for the whole list", (_, lastEdit, usedSlots) => {
    const site = siteWithList(cardsNumbered(2));
    const commit = Buffer.alloc(12);
    commit.writeUInt32BE(2);
    commit.writeUInt32BE(usedSlots, 4);
    flashOf(site)
      .fill(0, 48 + 16, 48 + 16 * (lastEdit + 1))
      .set(sealed(commit), 48 + 16 * lastEdit + 4);
    site.boot();
    expect(site.list.publish([`LS_ADD=${C}`]).log[0]).toBe(
      "fetching the whole allow-list: there is no room for more changes",
    );
    expect(listAtStart(site)).toEqual({ version: "3", cards: [A, B, C] });
  });

  test("the signing mark starts over when its sector is full", () => {
    const site = runningSite();
    const marks = flashOf(site).subarray(-4096).fill(0);
    startSigning(site);
    expect([...marks.subarray(0, 8), marks.at(-1)]).toEqual([0, 0, 0, 0, 255, 255, 255, 255, 255]);
  });

  test("a damaged entry opens nothing, and lets no older one stand in", () => {
    const site = siteWithList(cardsNumbered(2));
    const flash = flashOf(site.list.publish([`LS_DROP=${A}`]));
    flash[slotOf(flash.subarray(16, 32), A, 1).at + 16] = 0xff;
    expect(listAtStart(site)).toEqual({ version: "3", cards: [B] });
  });

  test("a damaged header leaves no list, and not the one before", () => {
    const site = siteWithList(cardsNumbered(2));
    site.server.answers.LS = `LS_ALL\nLS_ADD=${C}\nLS_END=3`;
    flashOf(site.command("LS_VER=3").wait(15_000))[BANK_BYTES + 9] ^= 1;
    expect(listAtStart(site)).toEqual({ version: "0", cards: [] });
  });
});
