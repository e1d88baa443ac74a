// The virtual DESFire must answer recorded readers exactly as the recorded cards did.
const { Key } = require("#sim/models/cards/desfire/ciphers");
const { Ev2Messaging } = require("#sim/models/cards/desfire/ev2-messaging");
const { Framing } = require("#sim/models/cards/desfire/framing");
const { Interpreter } = require("#sim/models/cards/desfire/interpreter");
const { LegacyMessaging } = require("#sim/models/cards/desfire/messaging");
const { personalise } = require("#sim/models/cards/desfire/personalise");
const { diversifiedKeys, loadCardVectors } = require("#support/card-vectors");

const vectors = loadCardVectors().filter(({ scheme }) => scheme === "ev1" || scheme === "legacy");
const bytes = (hex) => Buffer.from(hex, "hex");
const send = (card, hex) =>
  Buffer.from(card.respond(bytes(hex)).bytes)
    .toString("hex")
    .toUpperCase();
const stepOf = (vector, command) => vector.steps.find(({ cmd }) => cmd === command);

const AID = "010203";
const AT_CARD_LEVEL = ["iso-des-getversion-multiframe", "legacy-des-enciphered-commands"];

/** An application whose keys are all the vector's, and as many as the recording needs or shows. */
function applicationFor(vector) {
  const keyNumber = bytes(vector.frames[0].reader)[vector.framing === "wrapped" ? 5 : 1];
  const keyCount = bytes(stepOf(vector, "45")?.data ?? "")[1] ?? keyNumber + 1;
  const keyType = vector.cipher === "des" ? "2k3des" : vector.cipher;
  return { aid: AID, keyType, keys: Array(keyCount).fill(vector.key) };
}

function littleEndian(value, length) {
  const buffer = Buffer.alloc(length);
  buffer.writeIntLE(value, 0, length);
  return buffer.toString("hex");
}

/** Commands that make a file which the recording only reads: filled while open to all, then locked. */
function commandsToRebuild(id, settings, content) {
  const [type, protection, dimensions] = [settings.slice(0, 2), settings.slice(2, 8), settings.slice(8)];
  const open = `${id}00EEEE`;
  const write = (data) => `${id}000000${littleEndian(data.length / 2, 3)}${data}`;
  const build = {
    "01": () => [`CB${open}${dimensions}`, `3D${write(content.replace(/(00)+$/, ""))}`],
    "02": () => {
      const debit = bytes(dimensions).readInt32LE(8);
      const start = littleEndian(bytes(content).readInt32LE() + debit, 4);
      return [
        `CC${open}${dimensions.slice(0, 16)}${start}${dimensions.slice(24)}`,
        `DC${id}${littleEndian(debit, 4)}`,
      ];
    },
    "04": () => [`C0${open}${dimensions.slice(0, 12)}`, `3B${write(content)}`],
  };
  return [...build[type](), "C7", `5F${id}${protection}`];
}

function filesBefore({ id, steps, frames }) {
  if (id !== "3k3des-enciphered-data-value-records") return [];
  return steps.flatMap(({ cmd, frame, data }, index) =>
    cmd === "F5" ? commandsToRebuild(frames[frame].reader.slice(10, 12), data, steps[index + 1].data) : [],
  );
}

function cardFor(vector) {
  const version = bytes(stepOf(vector, "60")?.data ?? "");
  const picc = personalise({ applications: [applicationFor(vector)] }, version.subarray(14, 21));
  picc.production = version.subarray(21);
  const card = new Framing(new Interpreter(picc, () => bytes(vector.rndB)));
  const preparation = AT_CARD_LEVEL.includes(vector.id) ? [] : [`5A${AID}`, ...filesBefore(vector)];
  for (const command of preparation) expect([command, send(card, command)]).toEqual([command, "00"]);
  return card;
}

const withAuthentication = vectors.filter(({ key }) => key);

test("the recordings cover both schemes and every cipher", () => {
  const covered = new Set(withAuthentication.map(({ scheme, cipher }) => `${scheme} ${cipher}`));
  expect([...covered].sort()).toEqual(["ev1 2k3des", "ev1 3k3des", "ev1 aes", "ev1 des", "legacy des"]);
});

test.each(withAuthentication)("the model gives every answer of $id", (vector) => {
  const card = cardFor(vector);
  expect(vector.frames.map(({ reader }) => send(card, reader))).toEqual(
    vector.frames.map(({ card }) => card),
  );
});

test("the legacy MAC of a recorded write is accepted, and refused once a bit is changed", () => {
  // This recording has a session key but no authentication, so it cannot go through the whole card.
  const vector = vectors.find(({ id }) => id === "legacy-des-mac4-write");
  const { frame, sent } = stepOf(vector, "3D");
  const command = bytes(vector.frames[frame].reader);
  const messaging = new LegacyMessaging(new Key("2k3des", bytes(vector.sessionKey)));
  const open = () =>
    messaging.open(command.subarray(0, 8), command.subarray(8), { mode: "mac", length: sent.length / 2 });
  expect(open()).toEqual(bytes(sent));
  command[8] ^= 1;
  expect(open).toThrow("status 1e");
});

describe("EV2", () => {
  const vectorNamed = (name) => loadCardVectors().find(({ id }) => id === name);
  const answersTo = (card, frames) => frames.map(({ reader }) => send(card, reader));
  const recorded = (frames) => frames.map(({ card }) => card);

  /** Its application is selected, and has one enciphered file. */
  function ev2Card({ uid = "04A1B2C3D4E580", id = 0, random }) {
    const files = [{ id, mode: "enciphered", data: "00".repeat(256) }];
    const picc = personalise({ generation: "ev2", applications: [{ aid: AID, files }] }, bytes(uid));
    const card = new Framing(new Interpreter(picc, random));
    send(card, `5A${AID}`);
    return { card, picc };
  }

  const messagingOf = ({ sessionKey, sessionMacKey, ti }) =>
    new Ev2Messaging({
      encryptionKey: new Key("aes", sessionKey ? bytes(sessionKey) : undefined),
      macKey: new Key("aes", bytes(sessionMacKey)),
      transactionId: bytes(ti),
    });

  /** For the file settings of an NTAG 424, which are longer than a DESFire's and so cannot go through the card. */
  function exchange(messaging, { frames }, { cmd, frame, sent = "", data }) {
    const parameters = bytes(frames[frame].reader).subarray(5, -1);
    const payload = { mode: sent ? "enciphered" : "mac", length: sent.length / 2 };
    const clear = messaging.open(Buffer.of(...bytes(cmd), parameters[0]), parameters.subarray(1), payload);
    return [clear, messaging.seal({ data: bytes(data) })];
  }

  test("the model gives the authentication of AN12196, and takes the commands that follow it", () => {
    const vector = vectorNamed("ev2first-an12196");
    const { card, picc } = ev2Card({
      id: 2,
      random: (length) => bytes(length === 4 ? vector.ti : vector.rndB),
    });
    const [write, change] = vector.steps;
    const frames = vector.frames.slice(0, change.frame);
    expect(answersTo(card, frames)).toEqual(recorded(frames));
    expect(picc.file(2).read(0, write.sent.length / 2)).toEqual(bytes(write.sent));
    expect(exchange(picc.session.messaging, vector, change)).toEqual([
      bytes(change.sent),
      bytes(vector.frames[change.frame].card.slice(0, -4)),
    ]);
  });

  test.each(["ev2-getcarduid-an12196", "ev2-full-read-an12343"])(
    "the model gives every answer of %s",
    (id) => {
      const vector = vectorNamed(id);
      const { card, picc } = ev2Card({ uid: stepOf(vector, "51")?.data });
      picc.session = { keyNumber: 0, messaging: messagingOf(vector) };
      expect(answersTo(card, vector.frames)).toEqual(recorded(vector.frames));
    },
  );

  test("the model gives the MACed answer of AN12196", () => {
    const vector = vectorNamed("ev2-mac-an12196");
    const [, answer] = exchange(messagingOf(vector), vector, vector.steps[0]);
    expect(answer).toEqual(bytes(vector.frames[0].card.slice(0, -4)));
  });
});

test.each(diversifiedKeys())(
  "a described card has the diversified $keyType key that OpenSSL derives",
  (example) => {
    const { keyType, master, uid, input, key } = example;
    const picc = personalise(
      { applications: [{ aid: AID, keyType, keys: [{ master, input }] }] },
      bytes(uid),
    );
    // A DES key takes its master's version in its first eight parity bits.
    const versioned = bytes(key).map((byte, index) => (keyType !== "aes" && index < 8 ? byte & 0xfe : byte));
    expect([...picc.applications.values()][0].keys[0].bytes).toEqual(versioned);
  },
);
