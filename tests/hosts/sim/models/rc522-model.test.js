// The MFRC522 model on its own, driven with addresses and bits taken from the data sheet and not from our driver.
const { Line } = require("#sim/models/buses/pins");
const { SpiBus } = require("#sim/models/buses/spi-bus");
const { frameOf, withCrc, withoutCrc } = require("#sim/models/cards/air");
const { createCard } = require("#sim/models/cards/catalogue");
const { cardProof, Crypto1, readerProof } = require("#sim/models/cards/crypto1");
const { Field } = require("#sim/models/cards/field");
const { RC522_START_UP_US, Rc522Model } = require("#sim/models/chips/rc522/rc522");
const { BoardClock } = require("#sim/clock");

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const bytesOf = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const [COMMAND, COM_IEN, DIV_IEN, COM_IRQ, DIV_IRQ, ERROR, STATUS1, STATUS2] = [1, 2, 3, 4, 5, 6, 7, 8];
const [FIFO, LEVEL, CONTROL, FRAMING, COLL] = [0x09, 0x0a, 0x0c, 0x0d, 0x0e];
const [MODE, TX_MODE, RX_MODE, TX_CONTROL, TX_ASK, VERSION] = [0x11, 0x12, 0x13, 0x14, 0x15, 0x37];
const [TX_IRQ, RX_IRQ, IDLE_IRQ, ERR_IRQ, TIMER_IRQ] = [0x40, 0x20, 0x10, 0x02, 0x01];
const OUTCOMES = RX_IRQ | IDLE_IRQ | ERR_IRQ | TIMER_IRQ;

/** A chip that has just come out of reset. Its bus takes no time, so that deadlines can be tested exactly. */
function bench() {
  const clock = new BoardClock();
  const field = new Field(clock, () => {});
  const resetPin = new Line(1);
  const chip = new Rc522Model({ clock, field, resetPin });
  const bus = new SpiBus();
  const spend = (us) => clock.spend(us);
  const spi = (text) => {
    const bytes = bytesOf(text);
    bus.release();
    bus.transfer(chip, { hz: 10e6, mode: 0, lsbFirst: false }, bytes, { keepSelected: false, spend() {} });
    return hex(bytes);
  };
  const write = (register, ...values) => spi(hex([register << 1, ...values]));
  const read = (register) => parseInt(spi(hex([0x80 | (register << 1), 0])), 16);
  const drain = () => spi("92".repeat(read(LEVEL)) + "00").slice(2);
  const start = (command, text) => {
    write(COMMAND, 0x00);
    write(COM_IRQ, 0x7f);
    write(LEVEL, 0x80);
    write(FIFO, ...bytesOf(text));
    write(COMMAND, command);
  };
  const send = (text, framing = 0) => {
    start(0x0c, text);
    write(FRAMING, 0x80 | framing);
  };
  const outcome = () => read(COM_IRQ) & OUTCOMES;
  const exchange = (text, framing) => {
    send(text, framing);
    spend(30_000);
    return outcome() & RX_IRQ ? drain() : undefined;
  };
  // Ticks of 25 µs, as in section 8.5.
  const setTimer = (ticks) => {
    write(0x2a, 0x80);
    write(0x2b, 169);
    write(0x2c, (ticks - 1) >> 8);
    write(0x2d, (ticks - 1) & 0xff);
  };
  const useCrc = () => [TX_MODE, RX_MODE].forEach((register) => write(register, 0x80));
  spend(RC522_START_UP_US);
  const helpers = { spend, spi, write, read, drain, start, send, outcome, exchange, setTimer, useCrc };
  return { chip, field, resetPin, ...helpers };
}

/** With the antenna on, a timer of 25 ms, and these cards powered. */
function benchWith(...cards) {
  const rig = bench();
  rig.setTimer(1000);
  rig.write(TX_ASK, 0x40);
  rig.write(TX_CONTROL, 0x83);
  for (const card of cards) rig.field.hold(typeof card === "string" ? createCard(card) : card);
  rig.spend(5000);
  return rig;
}

const cardAnswering = (answer) => ({ uid: Uint8Array.of(1, 2, 3, 4), hear: () => answer, losePower() {} });

describe("the MFRC522's host interface", () => {
  test("reads several registers in one transfer, at their reset values", () => {
    expect(bench().spi("82 84 88 8e 96 98 a2 a8 cc ee 00")).toBe("002080142108103f804892");
  });

  test("writes a burst to one register, and reports each transfer that read the FIFO", () => {
    const { chip, spi, read } = bench();
    const frames = [];
    chip.onFrameRead = (bytes) => frames.push(hex(bytes));
    spi("12 aa bb cc");
    expect([read(LEVEL), spi("92 92 00"), read(LEVEL)]).toEqual([3, "00aabb", 1]);
    expect(frames).toEqual(["aabb"]);
  });

  test("sets or clears the marked interrupt bits, and drives its pin from the enabled ones", () => {
    const { chip, write, read } = bench();
    const levels = [];
    chip.interrupt.watch((level) => levels.push(level));
    write(COM_IRQ, 0x81);
    write(COM_IRQ, 0x10);
    expect([read(COM_IRQ), levels]).toEqual([0x05, []]);
    write(COM_IEN, 0x81);
    expect([read(STATUS1) & 0x10, levels]).toEqual([0x10, [0]]);
    write(COM_IEN, 0x01);
    write(COM_IRQ, 0x01);
    expect(levels).toEqual([0, 1, 0]);
  });

  test.each([
    ["SoftReset", ({ write }) => write(COMMAND, 0x0f)],
    ["NRSTPD", ({ resetPin }) => [0, 1].forEach((level) => resetPin.set(level))],
  ])("shows PowerDown after %s until its oscillator runs, and allows nothing else", (_, reset) => {
    const rig = benchWith();
    reset(rig);
    rig.spend(RC522_START_UP_US - 1);
    expect([rig.read(COMMAND), rig.field.isOn]).toEqual([0x30, false]);
    expect(() => rig.read(VERSION)).toThrow("before its oscillator had started");
    rig.spend(1);
    expect(rig.spi("82 a8 00")).toBe("002080");
  });

  test("objects to a write while it is held in reset", () => {
    const { resetPin, write } = bench();
    resetPin.set(0);
    expect(() => write(MODE, 0x3d)).toThrow("held in reset");
  });

  test.each([
    ["9e 00", "register 0F is reserved"],
    ["6c 09", "register 36 is reserved or not modelled"],
    ["02 0d", "command 0D is reserved"],
    ["0c 00", "ErrorReg written"],
    ["24 90", "TxModeReg set to 90"],
    ["83 00", "lowest bit"],
    ["82 82", "end with an address"],
    ["92 00", "while it was empty"],
    ["12" + "00".repeat(65), "past 64 bytes"],
    ["02 0e", "0 bytes for MFAuthent"],
    ["02 04", "empty FIFO"],
  ])("objects to %s", (transfer, complaint) => {
    expect(() => bench().spi(transfer)).toThrow(complaint);
  });

  test.each([
    [0x3d, "bf05"],
    [0x3f, "6f91"],
  ])("calculates the standard check value of its CRC with ModeReg at %i", (mode, crc) => {
    const { chip, write, read, start, spend, spi } = bench();
    write(MODE, mode);
    write(DIV_IEN, 0x04);
    start(0x03, hex("123456789"));
    expect(read(DIV_IRQ)).toBe(0);
    spend(100);
    expect([spi("c2 c4 00").slice(2), read(COMMAND), chip.interrupt.level]).toEqual([crc, 0x03, 0]);
  });
});

describe("the MFRC522 on the air", () => {
  const CARD = "ntag213:04A1B2C3D4E580";

  test("sends REQA only on StartSend, and stays in Transceive after the answer", () => {
    const { start, spend, write, read, outcome, drain } = benchWith(CARD);
    start(0x0c, "26");
    spend(30_000);
    expect([read(LEVEL), outcome()]).toEqual([1, 0]);
    write(FRAMING, 0x87);
    spend(30_000);
    expect([outcome(), drain(), read(COMMAND), read(ERROR)]).toEqual([RX_IRQ, "4400", 0x0c, 0]);
  });

  test.each([
    ["Force100ASK is clear", ({ write }) => write(TX_ASK, 0), 7],
    ["REQA has eight bits", () => {}, 0],
    ["the answer is lost", ({ field }) => field.loseAnswer(0), 7],
  ])("times out when %s", (_, spoil, framing) => {
    const rig = benchWith(CARD);
    spoil(rig);
    expect([rig.exchange("26", framing), rig.outcome()]).toEqual([undefined, TIMER_IRQ]);
  });

  test("holds a frame back, and the timer with it, until the antenna is on", () => {
    const { write, exchange, outcome, spend } = benchWith();
    write(TX_CONTROL, 0x80);
    expect([exchange("26", 7), outcome()]).toEqual([undefined, 0]);
    write(TX_CONTROL, 0x83);
    spend(30_000);
    expect(outcome()).toBe(TIMER_IRQ);
  });

  test("starts the timer at the end of the frame, and listens on after it", () => {
    const { send, spend, read, outcome, write } = benchWith();
    send("26", 7);
    spend(84);
    expect(read(COM_IRQ) & TX_IRQ).toBe(0);
    spend(25_000);
    expect([read(COM_IRQ) & TX_IRQ, outcome()]).toEqual([TX_IRQ, 0]);
    spend(1);
    expect([outcome(), read(COMMAND)]).toEqual([TIMER_IRQ, 0x0c]);
    expect(() => write(FRAMING, 0x87)).toThrow("before its last exchange had ended");
  });

  test.each([
    [800, RX_IRQ],
    [900, TIMER_IRQ],
  ])("stops a 1 ms timer only if a long answer begins in time: after %i µs", (delayUs, expected) => {
    const rig = benchWith(cardAnswering({ bytes: new Uint8Array(40), bits: 320, delayUs }));
    rig.setTimer(40);
    rig.exchange("00");
    expect(rig.outcome()).toBe(expected);
  });

  test("places a collision inside a byte, and aligns the rest of the chosen UID", () => {
    const { exchange, read, write } = benchWith("classic1k:11A2B3C4", "classic1k:11AA5566");
    write(COLL, 0x00);
    expect(exchange("26", 7)).toBe("0400");
    expect([exchange("9320"), read(ERROR), read(COLL)]).toEqual(["110a000000", 0x08, 12]);
    expect([exchange("9334 110a", 0x44), read(ERROR), read(COLL)]).toEqual(["a0556688", 0, 0x20]);
    expect(read(CONTROL) & 7).toBe(0);
  });

  test("counts CollPos from the start of the FIFO's first byte, and gives the 32nd bit as 0", () => {
    const { exchange, read } = benchWith("classic1k:11223344", "classic1k:112233C4");
    exchange("26", 7);
    expect([exchange("9320"), read(COLL)]).toEqual(["112233c4c4", 0x80]);
    expect([exchange("9334 1102", 0x44), read(COLL)]).toEqual(["2033c4c4", 0x80 | 24]);
  });

  test("adds, checks and strips the CRC, and ends Transmit by itself", () => {
    const { exchange, useCrc, read, start, spend, outcome, write } = benchWith("classic1k:11223344");
    exchange("26", 7);
    useCrc();
    expect([exchange("9370 1122334444"), read(ERROR)]).toEqual(["08", 0]);
    start(0x04, "5000");
    spend(500);
    expect([outcome(), read(COMMAND)]).toEqual([IDLE_IRQ, 0]);
    write(TX_MODE, 0);
    expect(exchange("26", 7)).toBeUndefined();
    expect([exchange("52", 7), read(ERROR), outcome()]).toEqual(["0400", 0x04, RX_IRQ | ERR_IRQ]);
  });

  test("gives a four-bit answer in RxLastBits", () => {
    const { exchange, read } = benchWith(cardAnswering({ bytes: Uint8Array.of(0x0a), bits: 4 }));
    expect([exchange("00"), read(CONTROL) & 7]).toEqual(["0a", 4]);
  });

  test("overflows on an answer of 65 bytes, until the FIFO is flushed", () => {
    const { exchange, read, write } = benchWith(cardAnswering({ bytes: new Uint8Array(65), bits: 520 }));
    expect([exchange("00").length / 2, read(ERROR)]).toEqual([64, 0x10]);
    write(LEVEL, 0x80);
    expect(read(ERROR)).toBe(0);
  });
});

describe("the MFRC522's Crypto1 unit", () => {
  const [KEY, UID, BLOCK] = ["a0a1a2a3a4a5", "11223344", "00112233445566778899aabbccddeeff"];
  const CRYPTO1_ON = 0x08;

  /** A selected Classic card with one key and one block. It is silent after anything that it cannot read. */
  function* classic() {
    const [uid, nonce] = [bytesOf(UID), bytesOf("ce844261")];
    let cipher;
    for (let frame = yield; ;) {
      const command = withoutCrc(cipher?.crypt(frame) ?? frame);
      if (!command) return;
      if (command[0] === 0x30) {
        frame = yield cipher.crypt(withCrc(bytesOf(BLOCK)));
        continue;
      }
      const isNested = cipher !== undefined;
      cipher = new Crypto1(bytesOf(KEY));
      const enciphered = cipher.encipherNonce(nonce, uid);
      const { bytes } = yield frameOf(isNested ? enciphered : nonce);
      cipher.decipherNonce(bytes.subarray(0, 4));
      if (hex(cipher.crypt(frameOf(bytes.subarray(4))).bytes) !== hex(readerProof(nonce))) return;
      frame = yield cipher.crypt(frameOf(cardProof(nonce)));
    }
  }

  function benchWithClassic() {
    const card = classic();
    card.next();
    const rig = benchWith({ uid: bytesOf(UID), hear: (frame) => card.next(frame).value, losePower() {} });
    rig.useCrc();
    const authenticate = (key) => {
      rig.start(0x0e, `6004 ${key} ${UID}`);
      rig.spend(30_000);
      return [rig.read(COM_IRQ) & (OUTCOMES | TX_IRQ), rig.read(COMMAND), rig.read(STATUS2) & CRYPTO1_ON];
    };
    return { ...rig, authenticate };
  }

  test("authenticates, also inside a session, and enciphers until the host clears MFCrypto1On", () => {
    const { authenticate, exchange, write } = benchWithClassic();
    for (let pass = 0; pass < 2; pass++) {
      expect(authenticate(KEY)).toEqual([IDLE_IRQ, 0, CRYPTO1_ON]);
      expect([exchange("3004"), exchange("3004")]).toEqual([BLOCK, BLOCK]);
    }
    write(STATUS2, 0);
    expect(exchange("3004")).toBeUndefined();
  });

  test("keeps the next card from hearing REQA while MFCrypto1On is left set", () => {
    const { authenticate, exchange, field, spend, write } = benchWithClassic();
    authenticate(KEY);
    field.remove();
    field.hold(createCard("classic1k:55667788"));
    spend(5000);
    write(TX_MODE, 0);
    write(RX_MODE, 0);
    expect(exchange("26", 7)).toBeUndefined();
    write(STATUS2, 0);
    expect(exchange("26", 7)).toBe("0400");
  });

  test("leaves MFAuthent running after a wrong key, so that only the timer tells", () => {
    expect(benchWithClassic().authenticate("ffffffffffff")).toEqual([TIMER_IRQ, 0x0e, 0]);
  });

  test("ends MFAuthent with ProtocolErr if the card's proof is wrong", () => {
    const { authenticate, field, read } = benchWithClassic();
    field.corruptAnswer(1);
    expect([authenticate(KEY), read(ERROR)]).toEqual([[IDLE_IRQ | ERR_IRQ, 0, 0], 0x01]);
  });
});

describe("the MFRC522's faults", () => {
  test("a brown-out restores the power-on values, and excuses the driver until the next reset", () => {
    const { chip, field, read, write, spend } = benchWith();
    chip.inject("brown-out");
    expect([read(TX_CONTROL), read(FIFO), field.isOn, chip.disturbances]).toEqual([0x80, 0, false, 1]);
    write(COMMAND, 0x0f);
    spend(RC522_START_UP_US);
    expect(() => read(FIFO)).toThrow("while it was empty");
  });

  test("a mute chip finishes nothing until it is reset", () => {
    const { chip, exchange, outcome, read, write } = benchWith("classic1k:11223344");
    chip.inject("mute");
    expect([exchange("26", 7), outcome(), read(VERSION), chip.hasFault]).toEqual([undefined, 0, 0x92, true]);
    write(COMMAND, 0x0f);
    expect(chip.hasFault).toBe(false);
  });

  test("an unplugged chip reads as zeros through any reset, until it is repaired", () => {
    const { chip, read, spend } = bench();
    chip.version = 0x88;
    chip.inject("unplugged");
    chip.reset();
    spend(RC522_START_UP_US);
    expect(read(VERSION)).toBe(0);
    chip.inject("repaired");
    expect(read(VERSION)).toBe(0x88);
  });
});
