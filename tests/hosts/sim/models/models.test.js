// The models on their own, driven with bytes taken from the data sheets and not from our drivers.
const { Hardware } = require("#sim/board/hardware");
const { SpiBus } = require("#sim/models/buses/spi-bus");
const { airTimeUs, crcA, frameOf, FRAME_GAP_US } = require("#sim/models/cards/air");
const { createCard } = require("#sim/models/cards/catalogue");
const { BoardClock } = require("#sim/clock");

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const bytesOf = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const SETTINGS = {
  nfc: { hz: 5e6, mode: 0, lsbFirst: true },
  ethernet: { hz: 20e6, mode: 0, lsbFirst: false },
};

function bench() {
  const clock = new BoardClock();
  const hardware = new Hardware(clock, () => {}, {});
  const bus = new SpiBus();
  const spend = (us) => clock.spend(us);
  const spi = (chip, text, { keepSelected = false, ...settings } = {}) => {
    const bytes = bytesOf(text);
    bus.transfer(hardware[chip], { ...SETTINGS[chip], ...settings }, bytes, { keepSelected, spend });
    return hex(bytes);
  };
  spend(1000);
  return { clock, hardware, spend, spi };
}

describe("the SPI bus", () => {
  test("objects to two selects at once", () => {
    const { spi } = bench();
    spi("nfc", "", { keepSelected: true });
    expect(() => spi("ethernet", "00390000")).toThrow("the W5500 was selected while the PN532 still was");
  });

  test.each([
    ["nfc", { hz: 5_000_001 }, "its limit is 5000000"],
    ["nfc", { mode: 3 }, "does not speak SPI mode 3"],
    ["nfc", { lsbFirst: false }, "LSB first"],
    ["ethernet", { hz: 40e6 }, "its limit is 33300000"],
    ["ethernet", { mode: 1 }, "does not speak SPI mode 1"],
    ["ethernet", { lsbFirst: true }, "MSB first"],
  ])("objects to the %s chip with %j", (chip, settings, complaint) => {
    expect(() => bench().spi(chip, "00", settings)).toThrow(complaint);
  });
});

describe("a Type A card", () => {
  const answerOf = (card, text, bits) => {
    const answer = card.hear(frameOf(bytesOf(text), bits));
    return answer && hex(answer.bytes);
  };
  const withCrc = (text) => text + hex(crcA(bytesOf(text)));

  test("uses the CRC of ISO 14443-3's examples", () => {
    expect(["0000", "1234", "5000"].map((text) => hex(crcA(bytesOf(text))))).toEqual([
      "a01e",
      "26cf",
      "57cd",
    ]);
  });

  test("is selected in two cascade levels, and once halted hears only WUPA", () => {
    const card = createCard("ntag213:04A1B2C3D4E580");
    expect(answerOf(card, "9320")).toBeUndefined();
    expect(answerOf(card, "26", 7)).toBe("4400");
    expect(answerOf(card, "9320")).toBe("8804a1b29f");
    expect(answerOf(card, withCrc("93708804a1b29f"))).toBe("04da17");
    expect(answerOf(card, "9520")).toBe("c3d4e58072");
    expect(answerOf(card, withCrc("9570c3d4e58072"))).toBe("00fe51");
    expect([answerOf(card, "500057cd"), answerOf(card, "26", 7), answerOf(card, "52", 7)]).toEqual([
      undefined,
      undefined,
      "4400",
    ]);
  });

  test("takes the air time of the floor: 2.5 ms to select a 4-byte UID", () => {
    const frames = [7, 16, 16, 40, 72, 24].map((bits) => airTimeUs({ bits }) + FRAME_GAP_US);
    expect(frames.reduce((total, us) => total + us)).toBeCloseTo(2500, -2);
  });
});

describe("the PN532", () => {
  const SAM_CONFIGURATION = "01 0000ff03fd d41401 17 00";
  const LIST_TARGET = "01 0000ff04fc d44a0100 e1 00";

  function awake() {
    const { spi, spend, ...rest } = bench();
    spi("nfc", "", { keepSelected: true });
    spend(2000);
    spi("nfc", "");
    const isReady = () => spi("nfc", "0200") === "0001";
    const read = (length) => spi("nfc", "03" + "00".repeat(length)).slice(2);
    const send = (frame, waitUs = 2000) => (spi("nfc", frame), spend(waitUs));
    return { ...rest, spi, spend, isReady, read, send };
  }

  function configured() {
    const chip = awake();
    chip.send(SAM_CONFIGURATION);
    chip.read(6);
    chip.read(9);
    return chip;
  }

  test("hears nothing until it has been woken", () => {
    const { spi, spend } = bench();
    spi("nfc", SAM_CONFIGURATION);
    spend(20_000);
    expect(spi("nfc", "0200")).toBe("0000");
  });

  test("objects to a first command other than SAMConfiguration, and to being read too soon", () => {
    expect(() => awake().send(LIST_TARGET)).toThrow("must be SAMConfiguration");
    expect(() => awake().read(6)).toThrow("not ready");
  });

  test("acknowledges, replies, pads with AA, and repeats itself on a NACK", () => {
    const { send, read } = configured();
    send("01 0000ff02fe d402 2a 00");
    expect([read(6), read(15)]).toEqual(["0000ff00ff00", "0000ff06fad50332010607e800aaaa"]);
    send("01 0000ffff0000");
    expect(read(13)).toBe("0000ff06fad50332010607e800");
  });

  test("meets a bad checksum with silence, and bad syntax with the error frame", () => {
    const { send, read, isReady } = configured();
    send("01 0000ff02fe d402 2b 00", 50_000);
    expect(isReady()).toBe(false);
    send("01 0000ff04fc d44a0300 df 00");
    expect([read(6), read(8)]).toEqual(["0000ff00ff00", "0000ff01ff7f8100"]);
  });

  test("switches its field off when a search finds nothing or is aborted", () => {
    const { send, hardware } = configured();
    send(LIST_TARGET);
    expect(hardware.field.isOn).toBe(true);
    send("01 0000ff06fa d43205ff0100 f5 00");
    expect(hardware.field.isOn).toBe(false);
    send(LIST_TARGET, 10_000);
    expect(hardware.field.isOn).toBe(false);
  });

  test("searches for ever by default, and gives ATQA high byte first with the ATS after the UID", () => {
    const { send, read, isReady, spend, hardware } = configured();
    send(LIST_TARGET);
    read(6);
    spend(1_000_000);
    expect(isReady()).toBe(false);
    hardware.field.hold(createCard("desfire:04A1B2C3D4E580"));
    spend(20_000);
    expect(read(26).slice(10)).toBe("d54b010103442007" + "04a1b2c3d4e580" + "067577810280");
  });
});

describe("the W5500", () => {
  function opened() {
    const chip = bench();
    for (const frame of [
      "000504ffffff00",
      "000904020000000001",
      "000f04c0a807c8",
      "00000c21",
      "00040cc000",
      "00010c01",
    ]) {
      chip.spi("ethernet", frame);
    }
    chip.spend(10);
    return chip;
  }

  test("starts with the data sheet's values", () => {
    const { spi } = bench();
    expect(
      [spi("ethernet", "00390000"), spi("ethernet", "001900000000")].map((frame) => frame.slice(6)),
    ).toEqual(["04", "07d008"]);
  });

  test.each([
    ["ARP", false, 1.8],
    ["TCP", true, 31.8],
  ])("gives up on %s after the data sheet's time", (_, hasHost, seconds) => {
    const { spi, spend, hardware } = opened();
    if (hasHost) hardware.lan.host("192.168.7.9");
    for (const frame of ["000c0cc0a80709", "00100c0050", "00010c04"]) spi("ethernet", frame);
    spend(1e6 * seconds - 10_000);
    expect(spi("ethernet", "00020800")).toMatch(/00$/);
    spend(20_000);
    expect(spi("ethernet", "0002080000")).toMatch(/0800$/);
  });

  test.each([
    ["00010c01", "OPEN on a socket in use"],
    ["00010c20", "SEND with no connection"],
    ["00012c04", "on a closed socket"],
    ["00030c17", "no model of that access"],
    ["00001c00", "receive buffer written to"],
  ])("objects to the frame %s", (frame, complaint) => {
    const { spi, spend } = opened();
    expect(() => (spi("ethernet", frame), spend(10))).toThrow(complaint);
  });

  test("objects to a short reset pulse, and to being addressed straight after one", () => {
    const pulse = (us) => {
      const { hardware, spend, spi } = bench();
      hardware.outputs.ethernetReset.line.set(0);
      spend(us);
      hardware.outputs.ethernetReset.line.set(1);
      spi("ethernet", "00390000");
    };
    expect(() => pulse(499)).toThrow("under 500 µs");
    expect(() => pulse(500)).toThrow("within 1 ms");
  });
});

describe("the memories", () => {
  test("the EEPROM is deaf for 5 ms after a write, and objects to one that would wrap", () => {
    const { hardware, spend } = bench();
    const write = (text) =>
      hardware.i2c.transfer({ address: 0x50, hz: 400_000, bytes: bytesOf(text) }, spend);
    expect([write("003f11"), write("004022")]).toEqual([true, false]);
    spend(5000);
    expect(() => write("003f1122")).toThrow("would wrap");
  });

  test("flash objects to being written twice without an erasure", () => {
    const { hardware, spend } = bench();
    hardware.flash.write(0, Uint8Array.of(1), spend);
    expect(() => hardware.flash.write(0, Uint8Array.of(0), spend)).toThrow("without being erased");
  });
});
