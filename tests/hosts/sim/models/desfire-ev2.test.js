const { createCipheriv } = require("node:crypto");
const { Key } = require("#sim/models/cards/desfire/ciphers");
const { Ev2Messaging } = require("#sim/models/cards/desfire/ev2-messaging");
const { Framing } = require("#sim/models/cards/desfire/framing");
const { Interpreter } = require("#sim/models/cards/desfire/interpreter");
const { personalise } = require("#sim/models/cards/desfire/personalise");
const { bytesOf, hex } = require("#support/air-bench");

const UID = "04A1B2C3D4E580";
const ZERO_KEY = new Key("aes");
const READ_PLAIN = "BD 00 000000 000000";
const READ_MACED = "BD 01 000000 000000";

function cardWith(description) {
  const picc = personalise(description, bytesOf(UID));
  const card = new Framing(new Interpreter(picc, (length) => new Uint8Array(length)));
  return { picc, send: (command) => hex(card.respond(bytesOf(command)).bytes) };
}

/** In an EV2 session whose keys and identifier are all zero. */
function inSession() {
  const files = ["plain", "mac"].map((mode, id) => ({ id, mode, data: "C0FFEE" }));
  const { picc, send } = cardWith({ generation: "ev2", applications: [{ aid: "010203", files }] });
  send("5A 010203");
  const secrets = { encryptionKey: ZERO_KEY, macKey: ZERO_KEY, transactionId: Buffer.alloc(4) };
  picc.session = { keyNumber: 0, messaging: new Ev2Messaging(secrets) };
  return { picc, send };
}

function withMac(command, count) {
  const [code, ...rest] = bytesOf(command);
  const cmac = ZERO_KEY.cmac(Buffer.of(code, count, 0, 0, 0, 0, 0, ...rest), Buffer.alloc(16));
  return command + hex(cmac.filter((_, index) => index % 2));
}

test("a plain exchange has no MAC either way, and still counts", () => {
  const { send } = inSession();
  expect([send(READ_PLAIN), send(withMac(READ_MACED, 1))]).toEqual(["00C0FFEE", withMac("00C0FFEE", 2)]);
});

test.each([
  ["no MAC", READ_MACED, "7E"],
  ["a MAC that it should not have", withMac(READ_PLAIN, 0), "7E"],
  ["the MAC of another count", withMac(READ_MACED, 1), "1E"],
  ["no MAC on a deletion", "DF 00", "7E"],
  ["a wrong MAC on a deletion", withMac("DF 00", 1), "1E"],
])("a command with %s does nothing, and ends the session", (_, command, status) => {
  const { picc, send } = inSession();
  expect([send(command), picc.selected.files.size, send(withMac(READ_MACED, 0))]).toEqual([status, 2, "7E"]);
});

test("a key is changed under EV2 messaging", () => {
  const { picc, send } = inSession();
  const key = "5A".repeat(16);
  const iv = ZERO_KEY.encrypt(Buffer.concat([bytesOf("A55A")], 16));
  const clear = Buffer.concat([bytesOf(`${key} 07 80`)], 32);
  const sealed = createCipheriv("aes-128-cbc", ZERO_KEY.bytes, iv).update(clear);
  expect([send(withMac(`C4 00 ${hex(sealed)}`, 0)), hex(picc.key(0).bytes)]).toEqual(["00", key]);
});

test.each([
  [{}, "71 00 00", /^1C$/],
  [{}, "AD 00 000000 000000", /^1C$/],
  [{ generation: "ev2" }, "71 00", /^7E$/],
  [{ generation: "ev2" }, "71 00 00", /^AE$/],
  [{ generation: "ev3" }, "60", /^AF04010133/],
  [{ randomId: true }, "51", /^AE$/],
  [{}, "5C 00 0000000000000000", /^AE$/],
])("a blank card with %j answers %s with %s", (description, command, answer) => {
  expect(cardWith(description).send(command)).toMatch(answer);
});

test("a card with a random ID keeps its UID out of GetVersion", () => {
  const uidIn = ({ send }) => ["60", "AF", "AF"].map(send)[2].slice(2, 16);
  expect([uidIn(cardWith({})), uidIn(cardWith({ randomId: true }))]).toEqual([UID, "00".repeat(7)]);
});
