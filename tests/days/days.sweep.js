const { playDays } = require("./play");

const DAYS = 60;

test(`${DAYS} random days break no promise`, async () => {
  const { broken, plan, totals } = await playDays({ seed: 2, days: DAYS });
  expect({ broken, plan }).toEqual({});
  // The days must have had something to get wrong.
  for (const total of Object.values(totals)) expect(total).toBeGreaterThanOrEqual(DAYS);
}, 900_000);
