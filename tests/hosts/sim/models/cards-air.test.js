const { crcB, frameOf, withCrc, withoutCrc } = require("#sim/models/cards/air");
const { authenticate, Crypto1, exchangeUnder } = require("#sim/models/cards/crypto1");
const { airBench, bytesOf, hex } = require("#support/air-bench");

const cardThat = (hear) => ({ uid: bytesOf("01020304"), hear, losePower() {} });

describe("the field", () => {
  const echo = (bench, timeoutUs = 1000) => {
    const reception = bench.finish(bench.field.exchange(frameOf([0, 0]), timeoutUs));
    return reception && hex(reception.frame.bytes);
  };

  test("an answer after the timeout is not heard, and the card is deaf until it has ended", () => {
    const bench = airBench(cardThat((frame) => ({ ...frame, delayUs: 3000 })));
    expect([echo(bench, 1000), echo(bench, 4000), echo(bench, 4000)]).toEqual([undefined, undefined, "0000"]);
  });

  test("damages the frames that it was told to, and no others", () => {
    const bench = airBench(cardThat((frame) => frame));
    bench.field.corruptAnswer(1, 0);
    bench.field.loseAnswer(2);
    bench.field.corruptCommand(3);
    expect([1, 2, 3, 4, 5].map(() => echo(bench))).toEqual(["0000", "0100", undefined, "0001", "0000"]);
    expect(bench.field.answerCount).toBe(5);
  });

  test("Type B has the CRC of ISO 14443-3's examples", () => {
    expect(["000000", "0FAAFF", "0A123456"].map((text) => hex(crcB(bytesOf(text))))).toEqual([
      "CCC6",
      "FCD1",
      "2CF6",
    ]);
  });
});

// Recorded from real cards, and published with Proxmark3's mfkey64 and mf_nonce_brute tools.
describe("Crypto1 reproduces a published trace", () => {
  function replay(uid, key, answers) {
    const sent = [];
    const bench = airBench(
      cardThat((frame) => (sent.push(hex(frame.bytes)), frameOf(bytesOf(answers.shift())))),
    );
    const attempt = { keyType: "A", key: bytesOf(key), uid: bytesOf(uid), timeoutUs: 1000 };
    return { ...bench, sent, attempt };
  }

  function readerNonceOf({ key, uid }, cardNonce, enciphered, isNested) {
    const cipher = new Crypto1(key);
    cipher[isNested ? "decipherNonce" : "encipherNonce"](bytesOf(cardNonce), uid);
    return cipher.decipherNonce(bytesOf(enciphered));
  }

  test("of an authentication and a read", () => {
    const { field, finish, sent, attempt } = replay("14579F69", "091E639CB715", [
      "CE844261",
      "9431CC40",
      "9972428CE2E8523F456B99C831E769DCED09",
    ]);
    const readerNonce = readerNonceOf(attempt, "CE844261", "F8049CCB");
    const session = finish(authenticate(field, { ...attempt, block: 0x14, readerNonce }));
    const { frame } = finish(exchangeUnder(session, field, withCrc([0x30, 0x14]), 1000));
    expect(sent.slice(1)).toEqual(["F8049CCB0525C84F", "7093DF99"]);
    expect(withoutCrc(frame)).toHaveLength(16);
  });

  test("of a nested authentication", () => {
    const { field, finish, sent, attempt } = replay("9C599B32", "FFFFFFFFFFFF", [
      "82A4166C",
      "5CADF439",
      "5A920D85",
      "CA7E0B63",
    ]);
    let readerNonce = readerNonceOf(attempt, "82A4166C", "A1E458CE");
    const session = finish(authenticate(field, { ...attempt, block: 0, readerNonce }));
    readerNonce = readerNonceOf(attempt, "5A920D85", "98D76B77", true);
    expect(finish(authenticate(field, { ...attempt, block: 0, readerNonce, session }))).toBeInstanceOf(
      Crypto1,
    );
    expect(sent.slice(1)).toEqual(["A1E458CE6EEA41E0", "8E0E5DB9", "98D76B77D6C6E870"]);
  });
});
