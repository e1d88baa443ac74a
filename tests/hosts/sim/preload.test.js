const { preloadFirmware } = require("#sim/engine/firmware");
const { Site } = require("#support/site");

const firmwareOf = (top, body) =>
  preloadFirmware({ main: `${top}; export default function main(board) { ${body} }` });

test.each([
  ["let count = 0", "count++", "count is not const"],
  ["const table = { a: 1 }", "return table", "table is not frozen"],
  ["const list = [1, 2]", "return list", "list is not frozen"],
  ["const outer = Object.freeze({ inner: {} })", "return outer", "inner is not frozen"],
  ["const add = ((step) => (x) => x + step)(1)", "add(1)", "step is not const"],
  ["class A { static options = {} }", "return A", "options is not frozen"],
  ["const started = board.time.uptimeMs()", "", "ReferenceError"],
])("`%s` at module level is refused, as the SDK's linker would warn of it", (top, body, complaint) => {
  expect(() => firmwareOf(top, body)).toThrow(complaint);
});

test.each([
  ["const bytes = new Uint8Array(4)", "bytes[0] = 1"],
  ["const map = new Map()", "map.set(1, 2)"],
  ["const set = new Set()", "set.add(1)"],
  ["class A { static count = 0 }", "A.count++"],
  ["class A { static #count = 0; static bump() { A.#count++ } }", "A.bump()"],
  ["const table = Object.freeze({ a: 1 })", "JSON.stringify(table)"],
  ["class Oops extends Error { constructor() { super(); this.name = 'Oops' } }", "new Oops()"],
])("after `%s`, `%s` throws, as it would from flash", (top, body) => {
  expect(() => new Site({ firmware: firmwareOf(top, body) }).boot()).toThrow(
    /unhandled exception: TypeError/,
  );
});

test("a computed table can be read, and costs no heap", () => {
  const siteWith = (size) => {
    const top = `const table = new Uint8Array(${size}).fill(7); const map = new Map([["a", "b"]])`;
    return new Site({ firmware: firmwareOf(top, "board.log(table[3] + map.get('a'))") }).boot();
  };
  const [small, large] = [siteWith(4), siteWith(40_000)];
  expect([large.log, large.board.liveHeapBytes()]).toEqual([["7b"], small.board.liveHeapBytes()]);
});

test("the board has every native that a program of release 0.1.0 calls", () => {
  const released = `has sizeOf startCause hasJumper hasSdCard watchSdCard openSdFile sdFileSectors readSdFile writeSdFile
    finishSdCall crc32 readMacAddress ticks setAlarm writePin enablePin readPin watchPin unwatchPin buzz tuneBuzzer
    openSpi transferSpi transferI2c readFlash writeFlash eraseFlash startCore readCore holdArrivals announceResting
    watchSerial readSerial writeSerial log startWatchdog feedWatchdog fillRandom md5 hmacSha256 runCbc update restart`;
  const names = released.split(/\s+/);
  const firmware = preloadFirmware({
    "hosts/sim/guest/boot": `export default function boot(natives) {
      ${names.map((name) => `if (!natives.${name}) natives.log("no ${name}");`).join("")}
      natives.log(String(Math.round(natives.ticks() / 2 ** 31)));
      return () => {};
    }`,
  });
  expect(new Site({ firmware, ticksAtBoot: 2 ** 31 }).boot().log).toEqual(["-1"]);
});
