const { runningSite } = require("#support/site");

const [UP, DOWN, RIGHT, LEFT, HOME, END] = [..."ABCDHF"].map((letter) => `\x1b[${letter}`);
const DELETE = "\x1b[3~";
const OBEYED = "ok HB=12 (stored)";
const REFUSED = "the line had a key in it that the console cannot follow; type it again";
// WILL and DO for the options 3, 1 and 13, and a window of 80 by 13. Those numbers are also Ctrl-C, Ctrl-A and CR.
const NEGOTIATION = "\xff\xfb\x03\xff\xfd\x01\xff\xfe\x0d\xff\xfa\x1f\x00\x50\x00\x0d\xff\xf0";

let site;
beforeAll(() => (site = runningSite()));

/** Sends each piece by itself, and returns all that the console writes. */
function answersTo(...pieces) {
  site.clear();
  for (const piece of pieces) {
    site.board.type(Buffer.from(piece, "latin1"));
    site.wait(10);
  }
  return site
    .wait(300)
    .seen("console")
    .map(({ text }) => text);
}

test.each(["\r\0", "\r\n", "\n", "\r"])("Enter as %j ends one line, and leaves the next alone", (enter) => {
  expect(answersTo(`HB=12${enter}HB=12${enter}`)).toEqual([OBEYED, OBEYED]);
});

test.each([
  ["Backspace, as either byte", "HB=134\b\x7f2"],
  ["Backspace over a character of two bytes", "HB=12\xc3\xa9\x7f"],
  ["Backspace at the start", `B=12${HOME}\x7fH`],
  ["Left", `HB=2${LEFT}1`],
  ["Left in application mode", "HB=2\x1bOD1"],
  ["Left and Right beyond the ends", `=1${LEFT.repeat(4)}HB${RIGHT.repeat(4)}2`],
  ["Home and End", `B=1${HOME}H${END}2`],
  ["PuTTY's Home and End", "B=1\x1b[1~H\x1b[4~2"],
  ["Delete", `HB=132${DELETE}${LEFT}${LEFT}${DELETE}`],
  ["Up, Down and function keys before the line", `${UP}${DOWN}\x1bOP\x1b[15~HB=12`],
  ["Ctrl-U", "GRNT=05\x15HB=12"],
  ["Ctrl-U after a line that was too long", `${"x".repeat(700)}\x15HB=12`],
  ["Ctrl-W", "set GRNT=05 \x17HB=12"],
  ["a tab", "set\tHB=12"],
  ["a bracketed paste", "HB=\x1b[200~12\x1b[201~"],
  ["a window that loses and regains the focus", "HB=\x1b[O\x1b[I12"],
  ["flow control", "HB=\x13\x1112"],
  ["noise from plugging the cable in", "\0\xffHB=12"],
  ["telnet's negotiation", `${NEGOTIATION}HB=1${NEGOTIATION}2`],
  ["telnet's keep-alive inside an arrow key", "HB=2\x1b\xff\xf1[D1"],
  ["telnet's own erasing", "GRNT=05\xff\xf8HB=13\xff\xf72"],
])("a line typed with %s is what its typist meant, however it is split", (_, keys) => {
  expect(answersTo(`${keys}\r`)).toEqual([OBEYED]);
  expect(answersTo(...keys, "\r")).toEqual([OBEYED]);
});

test.each(["\x03", "\xff\xf4"])("Ctrl-C as %j drops the line, even in the middle of a sequence", (key) => {
  expect(answersTo(`GRNT=05${key}\rGRNT=05\x1b[${key}HB=12\r`)).toEqual(["cancelled", "cancelled", OBEYED]);
  expect(site.seen("relay")).toEqual([]);
});

test.each([
  ["Up, which replaces the line in a shell", `GRNT=05${UP}`],
  ["Ctrl-Left", "GRNT=0\x1b[1;5D5"],
  ["Alt-Backspace", "GRNT=05\x1b\x7f"],
  ["Ctrl-A", "GRNT=05\x01"],
  ["a character that the cable has lost", "GRNT=\x005"],
  ["a stray byte FF", "GRNT=\xff5"],
  ["Esc before OFGRNT, which looks like End before GRNT", "\x1bOFGRNT=5"],
  ["Esc before a letter", "\x1bXGRNT=05"],
  ["a sequence that Enter cuts short", "GRNT=05\x1b["],
  ["a sequence without end", `\x1b[${"1".repeat(40)}GRNT=05`],
  ["a negotiation without end", `\xff\xfa${" ".repeat(80)}GRNT=05`],
])("a line with %s is refused, and the next is obeyed", (_, keys) => {
  expect(answersTo(`${keys}\rHB=12\r`)).toEqual([REFUSED, OBEYED]);
  expect(site.seen("relay")).toEqual([]);
});

test("nothing is echoed while a key is typed and corrected", () => {
  expect(answersTo(`SKEY=0011${LEFT}2\x7f${DELETE}\x15`)).toEqual([]);
});
