const { runningSite } = require("#support/site");

test("a long PBKT holds for each of a hundred cards", () => {
  const site = runningSite().command("PBKT=50000000\nHB=0");
  const round = () => {
    for (let number = 0; number < 100; number++) site.tap(`classic1k:${String(number).padStart(8, "0")}`, 40);
    return site.sent("CO").length;
  };
  expect([round(), round()]).toEqual([100, 100]);
  site.wait(50_000_000);
  expect(round()).toBe(200);
});
