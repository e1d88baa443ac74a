// ISO 14443-4: the cards frame by frame, then through the PN532's commands.
const { frameOf, withCrc, withoutCrc } = require("#sim/models/cards/air");
const { createCard } = require("#sim/models/cards/catalogue");
const { Pn532Uart } = require("#sim/models/chips/pn532/uart");
const { encodeFrame } = require("#sim/models/chips/pn532/frames");
const { airBench, bytesOf, hex } = require("#support/air-bench");
const { pn532Bench } = require("#support/pn532-bench");

const SELECT = "00A4040005F001020304";
const counting = (length) => hex(Uint8Array.from({ length }, (_, index) => index));
const [LONG_COMMAND, LONG_ANSWER] = [counting(100), counting(150)];
const SMALL_FRAMES = "0572807002";
const described = (more, applet) => ({
  type: "iso4a",
  uid: "01020304",
  ats: SMALL_FRAMES,
  applets: [
    {
      aid: "F001020304",
      answers: { [LONG_COMMAND]: LONG_ANSWER, "01": counting(20), "02": counting(600) },
      ...applet,
    },
  ],
  ...more,
});

describe("the card's end", () => {
  function activated(description, rats = "E0 00") {
    const card = createCard(description);
    const say = (text) => {
      const answer = card.hear(withCrc(bytesOf(text)));
      return answer && hex(withoutCrc(answer));
    };
    card.hear(frameOf([0x26], 7));
    ["9370 01020304 04", rats].forEach(say);
    return say;
  }

  test("chains to the reader's frame size, repeats a block, and acknowledges a NAK for one that it missed", () => {
    const say = activated(described());
    expect(["B2", `02 ${SELECT}`, "03 01", "B3", "A3", "A2", "B3", "C2", "B2"].map(say)).toEqual([
      "A3",
      "029000",
      `13${counting(13)}`,
      `13${counting(13)}`,
      `13${counting(13)}`,
      `02${counting(20).slice(26)}`,
      "A2",
      "C2",
      undefined,
    ]);
  });

  test("asks for more time, and waits for the same multiplier to be granted", () => {
    const say = activated(described({}, { workMs: 100 }));
    expect([`02 ${SELECT}`, "B2", "F2 01", "F2 02"].map(say)).toEqual(["F202", "F202", undefined, "029000"]);
  });

  test("answers only to its CID", () => {
    expect(["B2", "BA 02", "BA 01"].map(activated(described(), "E0 51"))).toEqual([
      undefined,
      undefined,
      "AB01",
    ]);
  });

  test("objects to a frame beyond its FSC", () => {
    const say = activated(described());
    expect(say(`02 ${counting(29)}`)).toBe("026D00");
    expect(() => say(`03 ${counting(30)}`)).toThrow("33 bytes was sent to a card that takes 32");
  });
});

describe.each([
  ["iso4a", "4A 01 00"],
  ["iso4b", "4A 01 03 00"],
])("the PN532 and an %s card", (type, list) => {
  function selected(more, applet) {
    const bench = pn532Bench(described({ type, ...more }, applet));
    bench.ask(list);
    return bench;
  }

  test("select an applet, which deselecting forgets", () => {
    const commands = ["40 01 00A4040001F0", `40 01 ${SELECT} 00`, "40 01 01", "44 01", "40 01 01"];
    expect(commands.map(selected().ask)).toEqual(["006A82", "009000", `00${counting(20)}`, "00", "006D00"]);
  });

  test.each(["corruptAnswer", "corruptCommand", "loseAnswer"])(
    "recover from %s at each frame of a long, slow exchange",
    (fault) => {
      for (let frame = 0; frame < 8; frame++) {
        const { ask, field } = selected({}, { workMs: 100 });
        ask(`40 01 ${SELECT}`);
        field[fault](frame);
        expect([frame, ask(`40 01 ${LONG_COMMAND}`)]).toEqual([frame, `00${LONG_ANSWER}`]);
      }
    },
  );

  test.each([
    [3, "009000"],
    [4, "02"],
  ])("meet %i damaged answers with the reply %s", (count, reply) => {
    const { ask, field } = selected();
    for (let frame = 0; frame < count; frame++) field.corruptAnswer(frame);
    expect(ask(`40 01 ${SELECT}`)).toBe(reply);
  });

  test("pass long messages in parts, with the MI bit", () => {
    const { ask } = selected();
    expect([`40 41 ${SELECT.slice(0, 8)}`, `40 01 ${SELECT.slice(8)}`].map(ask)).toEqual(["00", "009000"]);
    const parts = ["40 01 02", "40 01", "40 01"].map(ask);
    expect(parts.map((part) => part.slice(0, 2))).toEqual(["40", "40", "00"]);
    expect(parts.map((part) => part.slice(2)).join("")).toBe(counting(600));
  });

  test("never finish an endless answer", () => {
    const replies = [`40 01 ${SELECT}`, ...Array(20).fill("40 01")].map(selected({ fault: "endless" }).ask);
    expect(new Set(replies.map((reply) => `${reply.slice(0, 2)} ${reply.length / 2}`))).toEqual(
      new Set(["40 263"]),
    );
  });

  test("give up on a mute card after four waiting times, and deselect it", () => {
    const { ask, clock } = selected({ fault: "mute" });
    const startUs = clock.nowUs;
    expect(ask(`40 01 ${SELECT}`)).toBe("01");
    expect(Math.floor((clock.nowUs - startUs) / 42_300)).toBe(4);
    expect([ask("42 B2"), ask(list)]).toEqual(["01", "00"]);
  });

  test("check presence with R(NAK), and have no target after InRelease", () => {
    const { ask, field } = selected();
    expect(ask("42 B2")).toBe("00A3");
    field.remove();
    expect([ask("42 B2"), ask("52 00"), ask("40 01 00"), field.isOn]).toEqual(["01", "00", "27", false]);
  });
});

describe("Type B", () => {
  const LIST = "4A 01 03 00";

  test("and Type A cards ignore each other's frames, and a halted one waits for WUPB", () => {
    const { ask } = pn532Bench("iso4b:01020304", "classic1k:0E980F53");
    const atqb = "50 01020304 00000000 008171".replaceAll(" ", "");
    expect(["4A 01 00", "32 05 000001", LIST, "44 01", "42 050000", "42 050008", LIST].map(ask)).toEqual([
      "01010004" + "08040E980F53",
      "",
      `0101${atqb}0100`,
      "00",
      "01",
      `00${atqb}`,
      `0101${atqb}0100`,
    ]);
  });

  test("cards that enter together are found in turn", () => {
    const uids = ["01020304", "01020305", "A1020304"];
    const { ask } = pn532Bench(...uids.map((uid) => `iso4b:${uid}`));
    expect(uids.map(() => [ask(LIST), ask("44 01")][0].slice(6, 14)).sort()).toEqual(uids);
  });

  test("cards answer for their own application family", () => {
    const found = (afi) =>
      pn532Bench({ type: "iso4b", uid: "01020304", afi: "31" }).ask(`4A 01 03 ${afi}`) !== "00";
    expect(["00", "30", "31", "32", "10"].map(found)).toEqual([true, true, true, false, false]);
  });
});

test("a phone has a new UID at each tap, and the same ones in each run", () => {
  const taps = () => {
    const phone = createCard("phone:01020304");
    const { field, events } = airBench(phone, phone);
    field.remove();
    field.hold(phone);
    return events.map(({ uid }) => uid);
  };
  const [first, leaving, second] = taps();
  expect(taps()).toEqual([first, first, second]);
  expect(second).not.toBe(leaving);
  expect(`${first} ${second}`).toMatch(/^08\w{6} 08\w{6}$/);
});

test("on a UART, frames may come a byte at a time, and an ACK ends a command that stalls", () => {
  jest.useFakeTimers();
  const { clock, field } = airBench(createCard(described({ fault: "stalls" })));
  const frames = [];
  const chip = new Pn532Uart({ clock, field, write: (frame) => frames.push(hex(frame)) });
  const send = (bytes) => bytes.forEach((byte) => chip.receive(Uint8Array.of(byte)));
  send(bytesOf("5555 000000"));
  for (const command of ["14 01", `00 ${counting(260)}`, "4A 01 00", `40 01 ${SELECT}`])
    send(encodeFrame([...bytesOf(`D4 ${command}`)]));
  jest.advanceTimersByTime(5000);
  const stalled = [frames.length, jest.getTimerCount()];
  send(bytesOf("0000FF00FF00"));
  const aborted = [frames.length, jest.getTimerCount()];
  jest.useRealTimers();
  expect(frames[3]).toContain(counting(260));
  expect([stalled, aborted]).toEqual([
    [7, 1],
    [7, 0],
  ]);
});
