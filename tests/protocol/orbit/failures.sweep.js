const { seededRandom } = require("#sim/random");
const { runningSite } = require("#support/site");

test("a tap is never sent twice, and never opens the door twice, with a fifth of all packets lost", () => {
  let delivered = 0;
  for (let seed = 1; seed <= 20; seed++) {
    const site = runningSite({ seed });
    const random = seededRandom(seed);
    site.hardware.lan.loses = () => random(1)[0] < 256 / 5;
    for (let number = 0; number < 10; number++) site.tap(`classic1k:0000000${number}`).wait(25_000);
    const uids = site.server.of("CO").map(({ query }) => query.uid);
    const givenUp = site.log.flatMap((line) => /gave up on CO for card (\w+)/.exec(line)?.[1] ?? []);
    expect(new Set(uids).size).toBe(uids.length);
    expect(new Set([...uids, ...givenUp]).size).toBe(10);
    expect(site.pulses("relay").length).toBeLessThanOrEqual(uids.length);
    delivered += uids.length;
  }
  expect(delivered).toBeGreaterThan(160);
});
