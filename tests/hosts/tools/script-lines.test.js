const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { VirtualBoard } = require("#sim/board/virtual-board");
const { parseLine } = require("#tools/script/language");
const { schedule } = require("#tools/script/player");
const { scratchFolder } = require("#support/command");
const { runningSite } = require("#support/site");

const [A, B] = ["classic1k:0000000A", "iso4a:0000000B"];
const scratch = scratchFolder();

/** What the lines do to the field and to input 1 of a board that is off, and when they end. */
function movesOf(...lines) {
  const moves = [];
  const note = (text) => moves.push(`${board.nowMs} ${text}`);
  const board = new VirtualBoard({
    onEvent: ({ uid, present }) => note(`${present ? "+" : "-"}${uid.replace(/^0+/, "")}`),
  });
  board.hardware.inputs.input1.watch((level) => note(level ? "high" : "low"));
  schedule(board, lines.flatMap(parseLine), () => note("end"));
  board.run(60_000);
  return moves.join(", ");
}

function cardFile(name, uid) {
  const path = join(scratch.path, name);
  writeFileSync(path, JSON.stringify({ type: "classic1k", uid }));
  return path;
}

describe("a wallet", () => {
  test("comes and goes as one, and the reader reports each card", () => {
    expect(movesOf(`tap ${A} + ${B}`)).toBe("0 +A, 0 +B, 300 -A, 300 -B, 300 end");
    const site = runningSite().play(`hold ${A}  +  ${B}`, "wait 1s");
    expect(
      site.server
        .of("CO")
        .map(({ query }) => query.uid)
        .sort(),
    ).toEqual(["0000000A", "0000000B"]);
  });

  test("gives up one card, however that card is named", () => {
    const file = cardFile("a.json", "0000000A");
    expect(movesOf(`hold ${file} + ${B}`, `remove ${A}`, `remove ${A}`)).toBe("0 +A, 0 +B, 0 -A, 0 end");
    expect(movesOf("hold phone:08010203", "remove phone:08010203")).toMatch(/^0 \+(\w+), 0 -\1, 0 end$/);
  });

  test("takes paths with spaces, quotes and plus signs", () => {
    const [plus, plain] = [cardFile("Ann + Bo's.json", "0000000C"), cardFile("my card.json", "0000000D")];
    for (const path of [plus, `"${plus}"`, `'${plus}'`]) expect(movesOf(`hold ${path}`)).toBe("0 +C, 0 end");
    for (const second of [plain, `"${plain}"`])
      expect(movesOf(`hold "${plus}" + ${second} + classic1k:00 00 00 0A`)).toBe("0 +C, 0 +D, 0 +A, 0 end");
  });
});

describe("a card at the field's edge", () => {
  test("is in for 100 ms and out for 60, eleven times", () => {
    const visits = Array.from({ length: 11 }, (_, n) => `${160 * n} +A, ${160 * n + 100} -A`);
    expect(movesOf(`flicker ${A}`)).toBe(`${visits.join(", ")}, 1760 end`);
  });

  test("keeps the times that it is given, and leaves other cards alone", () => {
    expect(movesOf(`hold ${B}`, `flicker ${A} 20ms 1s 2`)).toBe(
      "0 +B, 0 +A, 20 -A, 1020 +A, 1040 -A, 2040 end",
    );
    expect(movesOf("flicker classic1k:00 00 1D 2D")).toMatch(/^0 \+1D2D, .* 1760 end$/);
  });
});

test.each([
  ["input 1 low", "0 low, 0 end"],
  ["input 1 low bounce", "0 low, 80 high, 180 low, 180 end"],
  ["INPUT 1 LOW BOUNCE 0.5ms 2 ms 3ms 1s", "0 low, 0.5 high, 2.5 low, 5.5 high, 1005.5 low, 1005.5 end"],
  ["input 1 low bounce 1ms 2ms 3ms", "0 low, 1 high, 3 low, 6 end"],
  ["input 1 high bounce", "80 low, 180 high, 180 end"],
])("the line %s moves the contact as it says", (line, moves) => {
  expect(movesOf(line)).toBe(moves);
});

test.each([
  ["tap A +", "a + needs a card on each side"],
  ["tap + A", "a + needs a card on each side"],
  ["tap A + + B", "a + needs a card on each side"],
  ["hold A + A", "two cards in the wallet have the UID 0000000A"],
  ["hold A + B + A + B + A + B + A + B + A", "a wallet holds 1 to 8 cards"],
  ["remove all", '"all" is not a card'],
  ["flicker", "write it as: flicker CARD"],
  ["flicker A 100ms", "write it as: flicker CARD"],
  ["flicker A 0ms 60ms", "each time is 0.01ms to 60s"],
  ["flicker A 100ms 61s", "each time is 0.01ms to 60s"],
  ["flicker A 100ms 60ms 0", "1 to 1000 times"],
  ["flicker A 100ms 60ms 1001", "1 to 1000 times"],
  ["input 1 low bounce 80 100", "each time is 0.01ms to 60s"],
  [`input 1 low bounce${" 1ms".repeat(101)}`, "100 times at most"],
  ["server delay 61s", "a delay is 0ms to 60s"],
  ["server delay 1s C0", '"C0" is not a request; these are: PU, HB, CO'],
  ["server status 99", "a status is 200 to 599"],
  ["server status 500 CO 101%", "a share is 0% to 100%"],
  ["server status off 5%", "takes no share"],
  ["server hang on", '"ON" is not a request'],
])("wrong line %# is refused before anything runs", (line, message) => {
  expect(() => parseLine(line.replace(/\b[AB]\b/g, (name) => ({ A, B })[name]))).toThrow(message);
});
