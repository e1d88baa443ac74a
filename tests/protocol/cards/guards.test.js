// Cards that lie: impostors, recordings, altered answers, and cards with the key that send the wrong thing.
const { withCrc } = require("#sim/models/cards/air");
const { createCard } = require("#sim/models/cards/catalogue");
const { ClassicMemory } = require("#sim/models/cards/classic/memory");
const { Ev2Messaging } = require("#sim/models/cards/desfire/ev2-messaging");
const { Ev1Messaging, LegacyMessaging } = require("#sim/models/cards/desfire/messaging");
const { relayed } = require("#support/card-relay");
const { DESFIRE_KEYS, UID7, desfire, pattern, siteWith } = require("#support/cards");

const Code = { getCardUid: 0x51, more: 0xaf, readData: 0xbd, getFileSettings: 0xf5 };
const WAYS = {
  legacy: { keyType: "2k3des", legacyOnly: true },
  ISO: { keyType: "3k3des" },
  AES: { keyType: "aes" },
  EV2: { ev2: true },
};
const MESSAGING = { legacy: LegacyMessaging, ISO: Ev1Messaging, AES: Ev1Messaging, EV2: Ev2Messaging };
const OK = Buffer.of(0x91, 0x00);

/** A reader that reports only what it has read. */
const strictSite = (commands) => siteWith("pn532", `MAUTH=2\nPBKT=400\n${commands}`);

function outcome(site, card, holdMs = 200) {
  site.clear().tap(card, holdMs).wait(400);
  return { data: site.server.of("CO").map(({ query }) => query.data), log: site.log };
}

const read = (data) => ({ data: [data], log: [] });
const refused = (cause) => ({ data: [], log: [expect.stringContaining(cause)] });

/** `change` gets the answer to one command, without its status, and returns what is sent in its place. */
const changing = (card, code, change, status = OK) =>
  relayed(card, (answer, sent) =>
    sent === code ? Buffer.concat([change(answer.subarray(0, -2)), status]) : answer,
  );
const flipping = (at) => (bytes) => bytes.with(at, bytes.at(at) ^ 0x02);

/** Has cards put a right MAC or CRC on a reply that `change` has altered. */
function sealing(way, change) {
  const { prototype } = MESSAGING[way];
  const { seal } = prototype;
  jest.spyOn(prototype, "seal").mockImplementation(function (reply) {
    return seal.call(this, { ...reply, ...change(reply) });
  });
}

afterEach(() => jest.restoreAllMocks());

describe.each(Object.keys(WAYS))("with %s authentication", (way) => {
  const cardWith = (options) => desfire({ ...WAYS[way], ...options });
  const { type, key } = DESFIRE_KEYS[WAYS[way].keyType ?? "aes"];
  const otherKey = `DF_KEY=${type}${pattern(key.length / 2, 99)}`;

  test("an impostor that accepts any key is not reported, even where nothing but the proof would show it", () => {
    const { card, commands } = cardWith({ impostor: true, mode: "plain" });
    const site = strictSite(`${commands}\nDF_DLEN=16`);
    expect(outcome(site, card)).toEqual(read(pattern(16)));
    expect(outcome(site.command(otherKey), card)).toEqual(refused("does not prove"));
    expect(outcome(site.command("DF_UID=2"), card)).toEqual(refused("does not prove"));
  });

  test("a recording of a genuine card proves nothing", () => {
    const { card, commands } = cardWith();
    const site = strictSite(commands);
    const tape = [];
    const recording = relayed(card, (answer) => (tape.push(answer), answer));
    expect(outcome(site, recording)).toEqual(read(pattern(16)));
    const replaying = relayed(card, () => tape.shift());
    expect(outcome(site, replaying)).toEqual(refused("does not prove"));
  });

  test("a proof or a challenge that is altered, cut or lengthened is refused", () => {
    const { card, commands } = cardWith();
    const site = strictSite(`${commands}\nDF_UID=2`);
    const cut = (bytes) => bytes.subarray(1);
    const doubled = (bytes) => Buffer.concat([bytes, bytes.subarray(0, 16)]);
    for (const change of [flipping(0), flipping(-1), cut, doubled, () => Buffer.of()])
      expect(outcome(site, changing(card, Code.more, change))).toEqual(refused("does not prove"));
    const cutChallenge = relayed(card, (answer) => (answer.at(-1) === Code.more ? cut(answer) : answer));
    expect(outcome(site, cutChallenge)).toEqual(refused("the key's type is wrong"));
  });

  test.each(["mac", "enciphered"])("%s data that is altered, cut or lengthened is refused", (mode) => {
    const { card, commands } = cardWith({ mode, files: [{ data: pattern(20) }] });
    const site = strictSite(commands);
    for (const length of [0, 20]) {
      expect(outcome(site.command(`DF_DLEN=${length}`), card)).toEqual(read(pattern(20)));
      for (const change of [
        flipping(0),
        flipping(-1),
        (bytes) => bytes.subarray(1),
        (bytes) => Buffer.concat([bytes, Buffer.alloc(16)]),
        () => Buffer.of(),
      ])
        expect(outcome(site, changing(card, Code.readData, change))).toEqual(refused("MAC or CRC is wrong"));
    }
  });

  test("an answer with a right MAC is refused if it is empty, or not as long as was asked", () => {
    const { card, commands } = cardWith({ mode: "mac" });
    const site = strictSite(commands);
    let length = 0;
    sealing(way, ({ data }) => ({ data: data.subarray(0, length) }));
    expect(outcome(site, card)).toEqual(refused("cannot read file 0"));
    length = 15;
    expect(outcome(site.command("DF_DLEN=16"), card)).toEqual(refused("it gave 15 bytes"));
  });
});

describe("cipher text from a card that has the key", () => {
  test("is refused if it ends before its CRC does", () => {
    // Six bytes and their CRC_A fill one block, and the CRC of those eight is zero.
    const { card, commands } = desfire(WAYS.legacy);
    sealing("legacy", ({ data }) => ({ data: data.subarray(0, 6) }));
    expect(outcome(strictSite(`${commands}\nDF_DLEN=8`), card)).toEqual(refused("MAC or CRC is wrong"));
  });

  test.each([
    ["nothing but padding", "8000000000000000"],
    // 010203 and its CRC_A, followed by 40 in place of 80.
    ["padding that starts wrongly", `${Buffer.from(withCrc([1, 2, 3]).bytes).toString("hex")}400000`],
  ])("is refused if it has %s", (_, clear) => {
    const { card, commands } = desfire(WAYS.legacy);
    jest.spyOn(LegacyMessaging.prototype, "seal").mockImplementation(function () {
      return this.key.encrypt(Buffer.from(clear, "hex"));
    });
    expect(outcome(strictSite(commands), card)).toEqual(refused("MAC or CRC is wrong"));
  });

  test.each([
    ["does not start with 80", `${pattern(8)}40${"00".repeat(7)}`],
    ["is longer than a block", `${pattern(8)}80${"00".repeat(23)}`],
  ])("is refused after EV2 authentication if its padding %s", (_, clear) => {
    const { card, commands } = desfire(WAYS.EV2);
    const { seal } = Ev2Messaging.prototype;
    jest.spyOn(Ev2Messaging.prototype, "seal").mockImplementation(function (reply) {
      const key = this.secrets.encryptionKey;
      const encrypt = key.encrypt.bind(key);
      // Only the data is enciphered under an IV.
      key.encrypt = (bytes, iv) => encrypt(iv ? Buffer.from(clear, "hex") : bytes, iv);
      return seal.call(this, reply);
    });
    expect(outcome(strictSite(`${commands}\nDF_DLEN=8`), card)).toEqual(refused("MAC or CRC is wrong"));
  });
});

test("a true UID of the wrong length, or one that the card refuses to give, is not reported", () => {
  const { card, commands } = desfire({ ev2: true, randomId: true });
  const site = strictSite(`${commands}\nDF_UID=2`);
  const refusing = changing(card, Code.getCardUid, (bytes) => bytes, Buffer.of(0x91, 0x9d));
  expect(outcome(site, refusing)).toEqual(refused("cannot read its UID: that is not permitted"));
  sealing("EV2", ({ data }) => ({ data: data.subarray(0, 4) }));
  expect(outcome(site, card)).toEqual(refused("cannot read its UID"));
});

test("a card with a fixed UID must prove DF_UIDKEY where there is no other key and no file", () => {
  const { card } = desfire();
  const site = strictSite(`DF_AID=A4C360\nDF_UID=2\nDF_UIDKEYN=1\nDF_UIDKEY=00${pattern(16, 99)}`);
  expect(outcome(site, card)).toEqual(refused("the key is wrong"));
});

test("a DESFire EV1's random ID that starts with 80 does not stand in for a UID", () => {
  const { commands } = desfire();
  const site = strictSite(`${commands}\nMAUTH=0\nDF_UID=1`);
  expect(outcome(site, createCard("desfire:80112233"))).toEqual(refused("its ID is random"));
});

test("a legacy card that will not say how a file is sent gives no data of unknown length", () => {
  const { card, commands } = desfire({ ...WAYS.legacy, mode: "mac" });
  const secretive = changing(card, Code.getFileSettings, () => Buffer.of(), Buffer.of(0x91, 0xae));
  expect(outcome(strictSite(`${commands}\nDF_COMM=0`), secretive)).toEqual(refused("DF_DLEN must give it"));
});

test("a file that must be read twice gives no data if the second answer is a refusal", () => {
  const { card, commands } = desfire({ ev2: true, files: [{ data: pattern(15) }] });
  let reads = 0;
  const refusing = relayed(card, (answer, code) =>
    code === Code.readData && ++reads === 2 ? answer.with(-1, 0x9d) : answer,
  );
  expect(outcome(strictSite(commands), refusing)).toEqual(refused("two reads of it differ"));
});

test("a DESFire that always has more to send is cut off", () => {
  const { card, commands } = desfire();
  let isReading = false;
  const endless = relayed(card, (answer, code) => {
    isReading ||= code === Code.readData;
    return isReading ? Buffer.from(`${pattern(59)}91AF`, "hex") : answer;
  });
  expect(outcome(strictSite(`${commands}\nPBKT=2000`), endless, 600)).toEqual(refused("longer than"));
});

describe("a tag", () => {
  const tag = (rest) => createCard({ type: "ntag213", uid: UID7, pages: { 4: pattern(16) }, ...rest });

  /** `change` gets the answer to a command with this code, without its CRC. It returns another, or nothing. */
  function answering(card, code, change) {
    const hear = card.hear.bind(card);
    card.hear = (frame) => {
      const answer = hear(frame);
      if (frame.bytes[0] !== code || !answer) return answer;
      const changed = change(answer.bytes.subarray(0, -2));
      return changed && withCrc(changed);
    };
    return card;
  }

  test("that sends too few pages gives no data", () => {
    const short = (bytes) => bytes.subarray(4);
    const card = answering(answering(tag(), 0x3a, short), 0x30, short);
    expect(outcome(strictSite("MAUTH=128\nNEND=7"), card)).toEqual(refused("pages 4 to 7"));
  });

  test("whose PACK has a byte too many gives no data, and does not count as having the password", () => {
    const card = answering(tag(), 0x1b, (pack) => [...pack, 0]);
    const site = strictSite("MAUTH=160\nNEND=7\nNPWD=FFFFFFFF");
    expect(outcome(site, card)).toEqual(refused("keeps getting lost"));
  });

  test("is not read outside the session that its password opened", () => {
    const card = answering(tag(), 0x3a, () => undefined);
    expect(outcome(strictSite("MAUTH=160\nNEND=7\nNPWD=FFFFFFFF"), card)).toEqual(refused("pages 4 to 7"));
  });
});

test("a Classic whose block has the wrong length gives no data", () => {
  const card = createCard("classic1k:0E980F53");
  jest.spyOn(ClassicMemory.prototype, "read").mockImplementation(() => new Uint8Array(12));
  expect(outcome(strictSite(""), card)).toEqual(refused("read block"));
});
