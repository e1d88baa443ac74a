const { startSigning } = require("#support/signing");
const { runningSite } = require("#support/site");
const { fillLog, tapRecord } = require("#support/tap-log");

const FOREIGN_MAC = "02:50:47:00:00:99";
const numbers = (count, first = 0) => Array.from({ length: count }, (_, index) => first + index);
const numberOf = ({ query }) => parseInt(query.uid, 16) - 0x10000000;

/** `answer` gets each CB's number, and returns nothing to take it. What the server has taken is in `site.taken`. */
async function siteWithLog(count, answer, { isSigned = false, foreign = 0 } = {}) {
  const site = runningSite();
  if (isSigned) startSigning(site);
  site.board.powerOff();
  await fillLog(site.hardware.sdCard.image, count, (index) =>
    tapRecord(index, index < foreign ? { mac: FOREIGN_MAC } : {}),
  );
  site.taken = [];
  site.server.answers.CB = (request) => answer(numberOf(request)) ?? (site.taken.push(numberOf(request)), "");
  return site.boot().clear();
}

test("a rate limit sets nothing aside, however long it lasts, and every tap arrives in order", async () => {
  let allowed = 5;
  const site = await siteWithLog(30, () => (allowed-- > 0 ? undefined : { status: 429 }));
  site.command("PROBE=1").wait(20_000);
  expect(site.status("log")).toBe("online, 25 waiting, 0 set aside, 0 damaged");
  for (let minute = 0; minute < 5; minute++) ((allowed = 5), site.wait(2000));
  expect(site.taken).toEqual(numbers(30));
});

test.each([301, 500])("nor does a server that answers every CB with %i for a while", async (status) => {
  let isBroken = true;
  const site = await siteWithLog(6, () => (isBroken ? { status } : undefined));
  site.command("PROBE=1").wait(20_000);
  isBroken = false;
  expect([site.wait(2000).taken, site.seen("beeper")]).toEqual([numbers(6), []]);
});

test("three refusals in a row end the replay, and RBM=2 sends what was set aside", async () => {
  let refused = [1, 2, 4, 5, 6, 7];
  const site = await siteWithLog(9, (number) => (refused.includes(number) ? { status: 404 } : undefined));
  expect(site.command("RBM=1").wait(1000).status("log")).toBe("online, 2 waiting, 5 set aside, 0 damaged");
  refused = [2];
  expect(site.command("RBM=2").wait(1000).taken).toEqual([0, 3, 1, 4, 5, 6, 7, 8]);
  expect(site.status("log")).toBe("online, 0 waiting, 1 set aside, 0 damaged");
});

test.each([
  ["one tap", [2], { status: 500 }, false],
  ["five in a row", numbers(5, 2), { status: 500 }, false],
  ["one tap, by silence", [2], { packets: [], then: "hang" }, false],
  ["one tap, by saying for ever that it is busy", [2], { status: 503 }, false],
  ["one signed tap", [2], { status: 403 }, true],
])("a server that fails on %s gets all the others, once each", async (_, bad, answer, isSigned) => {
  const site = await siteWithLog(12, (number) => (bad.includes(number) ? answer : undefined), { isSigned });
  site.command("PROBE=1").wait(40_000);
  expect(site.taken.toSorted((first, second) => first - second)).toEqual(
    numbers(12).filter((number) => !bad.includes(number)),
  );
  expect(site.status("log")).toBe(`online, 0 waiting, ${bad.length} set aside, 0 damaged`);
});

test.each([false, true])(
  "another reader's taps that are refused hold up none of ours (signed: %s)",
  async (isSigned) => {
    const site = await siteWithLog(10, (number) => (number < 7 ? { status: 403 } : undefined), {
      isSigned,
      foreign: 7,
    });
    expect([site.command("RBM=1").wait(1000).taken, site.status("log")]).toEqual([
      [7, 8, 9],
      "online, 0 waiting, 7 set aside, 0 damaged",
    ]);
  },
);

test("what answers during a network trial cannot have taps set aside", async () => {
  const site = await siteWithLog(3, () => ({ status: 404 }));
  site.server.answers.HB = { status: 404 };
  site.command("NTRIAL=20").command("ROOT=missing").console("RBM=1");
  expect(site.wait(1000).status("log")).toBe("online, 3 waiting, 0 set aside, 0 damaged");
});

test("three failures in a row end RBM=2, and a later one gets past them", async () => {
  let answer = () => ({ status: 404 });
  const site = await siteWithLog(6, (number) => answer(number));
  site.command("RBM=1").wait(500).command("RBM=1").wait(500).clear();
  answer = (number) => (number < 4 ? { status: 500 } : undefined);
  expect(site.command("RBM=2").wait(1000).server.of("CB")).toHaveLength(3);
  expect(site.command("RBM=2").wait(1000).taken).toEqual([4, 5]);
});
