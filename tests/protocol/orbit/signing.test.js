const { createCipheriv, createHash } = require("node:crypto");
const { desfire, pattern, present } = require("#support/cards");
const { block, page } = require("#support/orbit-server");
const { encrypted, hmac, isSignedWith, KEY, signed, startSigning } = require("#support/signing");
const { runningSite, UID } = require("#support/site");
const { fillLog, tapRecord } = require("#support/tap-log");

const NEW_KEY = "0123456789ABCDEF".repeat(4);
const signedSite = (options) => startSigning(runningSite(options));
const keyOf = (request) => [KEY, NEW_KEY].find((key) => isSignedWith(key, request));
const keyInForce = (site) => keyOf(site.clear().command("").server.of("PG")[0]);

test("every kind of request is signed, names its reader, and has a nonce that never repeats", () => {
  const site = signedSite({ answers: { PU: "RLY=1\nCOUT=1\nOFLE=1\nHB=5" } });
  site.boot().tap().play("input 1 low", "wait 6s");
  site.server.mode = "refuse";
  site.tap("classic1k:00000003").wait(2000).server.mode = "accept";
  const { requests } = site.command("RBM=1\nLS_VER=1").wait(1000).boot().server;
  expect(new Set(requests.map(({ cmd }) => cmd))).toEqual(new Set("PU HB CO COUT SW PG CB LS".split(" ")));
  for (const request of requests)
    expect([keyOf(request), request.query.mac]).toEqual([KEY, "02:50:47:00:00:01"]);
  const nonces = requests.map(({ query }) => query.nonce.split("."));
  expect(new Set(nonces.map(([run]) => run)).size).toBe(2);
  const counts = nonces.slice(0, -1).map(([, count]) => Number(count));
  expect(counts).toEqual([...new Set(counts)].sort((first, second) => first - second));
});

test("a signed reply is obeyed wherever the packets cut it", () => {
  const site = signedSite({ answers: { PU: "RLY=1\nPBKT=500" } });
  for (let cut = 30; cut < 160; cut += 3) {
    site.server.answers.CO = (request) => {
      const raw = page(`<p>\xe9${block(`\r\n${signed(request, "GRNT=01\r\n")}`)}</p>`);
      return { packets: [raw.slice(0, cut), raw.slice(cut)], gapMs: 10 };
    };
    expect(site.clear().tap(undefined, 60).wait(1100).lengths("relay")).toEqual([1000]);
  }
});

describe("a reply that the key's holder did not make for this request", () => {
  const EVIL = "GRNT=05\nSKEY=\nUDP=1";
  const inBlock = (text) => ({ body: block(text) });
  const withDigitChanged = (text, at) =>
    text.slice(0, at) + (text[at] === "0" ? "1" : "0") + text.slice(at + 1);
  // A genuine reply, one of whose signature's words begins with 000, with that word spelt in another way.
  function respelt(request, at, spell) {
    for (let filler = 0; ; filler++) {
      const text = signed(request, `GRNT=05\nSID=${filler}`);
      if (text.startsWith("000", at))
        return inBlock(text.slice(0, at) + spell(text.slice(at + 3, at + 8)) + text.slice(at + 8));
    }
  }
  const FORGERIES = {
    "with a line in place of its leading zeros": (request) => respelt(request, 60, (word) => `${word}\nWN`),
    "with spaces in place of its leading zeros": (request) => respelt(request, 4, (word) => `   ${word}`),
    "with 0x in place of its leading zeros": (request) => respelt(request, 20, (word) => `+0x${word}`),
    unsigned: () => inBlock(EVIL),
    empty: () => ({ body: "" }),
    "a 404": (request) => ({ status: 404, body: block(signed(request, EVIL)) }),
    "under another key": (request) => inBlock(signed(request, EVIL, NEW_KEY)),
    "with a line added": (request) => inBlock(`${signed(request, "BEEP=1")}\n${EVIL}`),
    "with a line added after a zero byte": (request) => inBlock(`${signed(request, "BEEP=1")}\0\n${EVIL}`),
    "with a line put first": (request) => inBlock(`${EVIL}\n${signed(request, "BEEP=1")}`),
    "with a line cut off": (request) => inBlock(signed(request, `${EVIL}\nDENY`).slice(0, -5)),
    "behind another block": (request) => ({ body: block(EVIL) + block(signed(request, "")) }),
    unclosed: (request) => ({ body: `<ORBIT>${signed(request, EVIL)}` }),
    "with the request's own signature": (request) => inBlock(`SIG=${request.query.sig}\n${EVIL}`),
    "with no signature after SIG": () => inBlock(`SIG=\n${EVIL}`),
    "made for an earlier request": (_, earlier) => inBlock(signed(earlier, EVIL)),
    "too long": (request) => inBlock(signed(request, `${EVIL}${"\n".repeat(2048)}`)),
    ...Object.fromEntries(
      [4, 35, 67].map((at) => [
        `with character ${at} wrong`,
        (request) => inBlock(withDigitChanged(signed(request, EVIL), at)),
      ]),
    ),
  };

  test.each(Object.keys(FORGERIES))("%s: nothing is obeyed, and the tap goes to the log", (name) => {
    const site = signedSite({ answers: { PU: "RLY=1\nOFLE=1", CO: "" } });
    const [earlier] = site.tap().wait(2000).server.of("CO");
    site.server.answers.CO = (request) => FORGERIES[name](request, earlier);
    site.clear().tap().wait(1000);
    expect([site.pulses("relay"), site.server.of("CO").length]).toEqual([[], 1]);
    expect(site.log).toEqual([expect.stringMatching(/^CO to .* failed/)]);
    const replayed = site.command("RBM=1").wait(200).server.of("CB");
    expect(replayed.map((request) => [request.query.uid, keyOf(request)])).toEqual([[UID, KEY]]);
  });

  test("one that was meant for another request under way fails", () => {
    const site = signedSite();
    let held;
    site.server.answers.SW = (request) => ((held = request), { packets: [], then: "hang" });
    site.server.answers.CO = () => inBlock(signed(held, "GRNT=05"));
    site.play("input 1 low", "wait 100ms").tap();
    expect([site.pulses("relay"), site.log[0]]).toEqual([[], expect.stringContaining("signature is wrong")]);
  });

  test("cannot retire or set aside a logged tap, nor restart the reader", () => {
    const site = signedSite({ answers: { PU: "OFLE=1", CO: { status: 500 } } }).tap();
    for (const CB of [{ status: 404 }, inBlock("")]) {
      site.server.answers.CB = CB;
      expect(site.command("RBM=1").wait(200).console("status")).toContainEqual(
        expect.stringContaining("1 waiting, 0 set aside"),
      );
    }
    const proof = ({ query }) =>
      createHash("md5")
        .update(Buffer.from(query.rn + "0".repeat(16), "hex"))
        .digest("hex");
    expect(
      site
        .command((request) => inBlock(`RBT=${proof(request)}`))
        .wait(2000)
        .seen("boot"),
    ).toEqual([]);
    expect(
      site
        .command((request) => `RBT=${proof(request)}`)
        .wait(2000)
        .seen("boot"),
    ).toHaveLength(1);
  });

  test("to a request that left before the key came is not obeyed after it", () => {
    const site = runningSite({ answers: { CO: { body: block(EVIL), delayMs: 2000 } } }).tap();
    expect([startSigning(site).wait(3000).pulses("relay"), keyInForce(site)]).toEqual([[], KEY]);
  });
});

test("the longest signed block, full of envelopes, is obeyed and never makes the relay late", () => {
  const envelopes = Array(10).fill(encrypted(`WN=${"a".repeat(60)}.example`));
  const commands = `${envelopes.join("\n")}\nSIL=1`.padEnd(2047, "\n");
  const site = signedSite();
  for (let delayMs = 600; delayMs < 960; delayMs += 12)
    site
      .command("GRNT=01")
      .wait(delayMs - 60)
      .command(commands)
      .wait(600);
  expect(site.settings()).toMatchObject({ SIL: "1", WN: `${"a".repeat(60)}.example` });
  for (const { ms } of site.pulses("relay")) expect(ms).toBeLessThan(1005);
});

describe("encrypted commands", () => {
  test("carry a card key, which shows nowhere", () => {
    const { card, commands } = desfire();
    const site = signedSite().command(
      commands
        .split("\n")
        .map((line) => encrypted(line))
        .join("\n"),
    );
    site.console("show");
    site.console("status");
    const shown = JSON.stringify(site.events).toUpperCase();
    for (const key of [KEY, /DF_KEY=00(\w+)/.exec(commands)[1]])
      expect(shown).not.toContain(key.slice(0, 12));
    expect(present(site, card)).toEqual([pattern(16)]);
  });

  test("that are wrong are skipped without a word of what they held", () => {
    const cipher = createCipheriv(
      "aes-256-cbc",
      Buffer.from(hmac(KEY, "encrypt\n"), "hex"),
      Buffer.alloc(16),
    );
    const unpadded = `ENC=${"00".repeat(16)}${cipher.setAutoPadding(false).update("HB=0000000000011").toString("hex")}`;
    const lines = [encrypted("SECRET"), encrypted(encrypted("HB=7")), unpadded, "ENC=12", "SIL=1"];
    const site = signedSite().command(lines.join("\n"));
    expect(site.log).toEqual(Array(4).fill(expect.stringMatching(/^skipped ENC: (?!.*SECRET)/)));
    expect(site.settings()).toMatchObject({ HB: "30", SIL: "1" });
  });

  test("count only in a signed reply, and under the same rules as plain ones", () => {
    expect(runningSite().command(encrypted("GRNT=01")).log).toEqual([
      "skipped ENC: it counts only in a signed reply",
    ]);
    expect(signedSite().command(`DENY\n${encrypted("GRNT=01")}`).log).toEqual([
      "skipped GRNT: DENY beats it",
    ]);
  });
});

describe("a new key", () => {
  test("is never used before it would survive a power cut", () => {
    const seen = new Set();
    for (let afterBytes = 0; afterBytes < 100; afterBytes += 9) {
      const site = signedSite();
      site.server.keys.push(NEW_KEY);
      site.hardware.eeprom.cells.faults.powerCut = { afterBytes, cut: () => site.board.powerOff() };
      for (let ms = 10; ms < 200; ms += 25) site.board.clock.after(1000 * ms, () => site.board.ping("icmp"));
      site.command(encrypted(`SKEY=${NEW_KEY}`)).wait(500);
      const wasUsed = site.server.requests.some((request) => keyOf(request) === NEW_KEY);
      const key = keyInForce(site.boot());
      expect(wasUsed ? [NEW_KEY] : [KEY, NEW_KEY]).toContain(key);
      seen.add(key);
    }
    expect(seen.size).toBe(2);
  });

  test("that cannot be stored leaves the old one in force", () => {
    const site = signedSite();
    site.hardware.eeprom.isWriteProtected = true;
    expect(keyInForce(site.command(encrypted(`SKEY=${NEW_KEY}`)).wait(3000))).toBe(KEY);
  });

  test("does not fail a tap that was under way", () => {
    const CO = (request) => ({ body: block(signed(request, "GRNT=01")), delayMs: 1500 });
    const site = signedSite({ answers: { CO } }).tap();
    expect(
      site
        .command(encrypted(`SKEY=${NEW_KEY}`))
        .wait(3000)
        .lengths("relay"),
    ).toEqual([1000]);
    expect(keyInForce(site)).toBe(NEW_KEY);
  });
});

describe("turning it off", () => {
  const obeysPlainReplies = (site) => {
    site.server.answers.PG = undefined;
    return (
      site
        .clear()
        .command({ body: block("RLY=1\nGRNT=01") })
        .wait(1100)
        .pulses("relay").length === 1
    );
  };

  test.each([
    ["a signed reply", (site) => site.command("SKEY=")],
    ["the console", (site) => site.console("SKEY=")],
    ["a factory reset", (site) => site.console("factory reset")],
    ["the DEF jumper", (site) => site.play("jumper def").boot().wait(2000).play("jumper none")],
  ])("works by %s, and lasts", (_, turnOff) => {
    const site = signedSite();
    expect(obeysPlainReplies(site.boot())).toBe(false);
    turnOff(site);
    expect([obeysPlainReplies(site.wait(3000)), obeysPlainReplies(site.boot())]).toEqual([true, true]);
  });

  test("with a power cut at any moment leaves the key or none, and never a deaf reader", () => {
    for (let delayMs = 10; delayMs < 130; delayMs += 8) {
      const site = signedSite();
      site.board.clock.after(1000 * delayMs, () => site.board.powerOff());
      site.play("console SKEY=", "wait 200ms").boot();
      expect(keyInForce(site) === KEY || obeysPlainReplies(site)).toBe(true);
    }
  });

  test.each([
    ["does not answer", (eeprom, count) => (eeprom.mutedTransfers = count)],
    ["reads as blank", (eeprom, count) => (eeprom.cells.faults.blankReads = count)],
  ])("is not done by an EEPROM that %s at start-up", (_, spoil) => {
    const site = signedSite();
    spoil(site.hardware.eeprom, Infinity);
    expect(obeysPlainReplies(site.boot())).toBe(false);
    expect(site.console("status")).toContain("signing: the key cannot be read");
    spoil(site.hardware.eeprom, 0);
    expect(keyInForce(site.wait(11_000))).toBe(KEY);
  });
});

test("an edited SD card cannot have the reader sign fields of the editor's choosing", async () => {
  const edits = [
    { sid: "&cmd=CO" },
    { id: "1 HTTP" },
    { mac: "\r\n" },
    { uid: "zz" },
    { md5: "\xff" },
    { epochMs: NaN },
    {},
  ];
  const site = signedSite().play("power off");
  await fillLog(site.hardware.sdCard.image, edits.length, (index) => tapRecord(index, edits[index]));
  const { requests } = site.boot().clear().command("RBM=1").wait(1000).server;
  expect(requests.map(({ cmd, query }) => query.uid ?? cmd)).toEqual(["PG", "10000006"]);
  expect(site.console("status")).toContainEqual(expect.stringContaining("0 waiting, 0 set aside, 6 damaged"));
});

test("UDP messages are signed too", () => {
  const [{ text }] = signedSite().command("UDP=1").wait(500).tap().seen("udp");
  const [, message, signature] = /^(SN0E980F53,025047000001,[0-9A-F]{16}\.\d+,)(\w+)$/.exec(text);
  expect(signature.toLowerCase()).toBe(hmac(KEY, `message\n${message}`));
});

test.each([4, 8, 12, 40])("a factory reset %i ms into a write of the settings still ends signing", (ms) => {
  const site = signedSite().play("console HB=31", `wait ${ms}ms`, "console factory reset", "wait 3s");
  expect([site.seen("boot").length, site.status("signing")]).toEqual([1, undefined]);
});

test("a command on the signature's own line is obeyed, since it is signed", () => {
  const CO = ({ query }) => ({
    body: block(`SIG=${hmac(KEY, `reply\n${query.sig}DENY\nGRNT=05`)}DENY\nGRNT=05`),
  });
  const site = signedSite({ answers: { CO } }).tap();
  expect([site.pulses("relay"), site.log]).toEqual([[], ["skipped GRNT: DENY beats it"]]);
});

test("the key's bare name at the console does not erase it", () => {
  const site = signedSite();
  expect(site.console("SKEY")).toEqual([expect.stringContaining("not NAME=value")]);
  expect(site.wait(500).status("signing")).toBe("on");
});
