const { preloadFirmware } = require("#sim/engine/firmware");
const { runningSite, CARD } = require("#support/site");

describe.each([2 ** 31, 2 ** 32])("when the milliseconds since the start pass %i", (wrap) => {
  const siteNearWrap = () => runningSite({ ticksAtBoot: wrap - 3000, answers: { CO: "GRNT=05" } });

  test("a 5 s grant lasts 5 s", () => {
    expect(siteNearWrap().tap().wait(10_000).lengths("relay")).toEqual([5000]);
  });

  test("passback, heartbeats and the clock carry on", () => {
    const site = siteNearWrap().command("CK=2026-01-01 00:00:01").tap(CARD, 5000).wait(60_000);
    expect(site.sent("CO", "time")).toEqual(["00:00:01", "00:00:03", "00:00:05"]);
    const [first, ...later] = site.server.of("HB").map(({ t }) => t);
    expect(later.map((t) => Math.round((t - first) / 1000))).toEqual([30]);
  });
});

describe("a virtual machine that fails during a grant", () => {
  // Stands in for the debouncer, so that an input sets the fault off.
  const failingBy = (fault) =>
    preloadFirmware({
      "drivers/inputs": `export class Inputs {
        constructor({ pins }) { pins[0].watch("both", () => { ${fault} }); }
        levels() { return 3; }
      }`,
    });

  test.each([
    ["loops for ever", "for (;;);", "watchdog", undefined],
    [
      "chains promises for ever",
      "const again = () => { Promise.resolve().then(again); }; again();",
      "watchdog",
      undefined,
    ],
    ["throws", "throw new RangeError('oops');", "abort", /RangeError: oops/],
    [
      "leaves a rejection unhandled",
      "Promise.reject(new Error('oops'));",
      "abort",
      /unhandled rejection: Error: oops/,
    ],
    ["runs out of slots", "for (let list; ; list = { list });", "abort", /memory full/],
    ["runs out of chunks", "try { new ArrayBuffer(100000); } catch {}", "abort", /memory full/],
    ["overflows its stack", "const deeper = () => 1 + deeper(); deeper();", "abort", /stack overflow/],
  ])("and %s is restarted with the door locked", (_, fault, cause, text = /^$/) => {
    const site = runningSite({ firmware: failingBy(fault), restartsOnAbort: true }).command("GRNT=60");
    site.board.setInput(1, "low");
    site.wait(5000);
    expect(site.seen("reset").map((reset) => [reset.cause, reset.text ?? ""])).toEqual([
      [cause, expect.stringMatching(text)],
    ]);
    expect(site.pulses("relay").map(({ ms }) => ms < 3100)).toEqual([true]);
    expect(site.server.of("PU")).toHaveLength(1);
    expect(site.tap().isOn("relay")).toBe(true);
  });

  test("ends the run, unless the board is told to restart", () => {
    const site = runningSite({ firmware: failingBy("null.field;") });
    site.board.setInput(1, "low");
    expect(() => site.wait(100)).toThrow(/unhandled exception: TypeError/);
  });
});
