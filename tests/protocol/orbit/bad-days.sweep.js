// Seeded runs that mix taps with every kind of outage. BAD_DAYS=N runs more.
const { seededRandom } = require("#sim/random");
const { runningSite } = require("#support/site");

const DAYS = Number(process.env.BAD_DAYS ?? 200);
const STEPS = 24;
const LOSS = 0.2;
// The acknowledgement is then the only green light.
const SETTINGS = "OFLE=1\nOFUI=010101\nSIL=1\nHRTM=2\nHB=5";

function badDay(seed) {
  const bytes = seededRandom(`bad day ${seed}`);
  const random = () => Buffer.from(bytes(4)).readUInt32BE() / 2 ** 32;
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const site = runningSite({ parts: { rc522: seed % 2 === 1 } })
    .command(SETTINGS)
    .wait(500)
    .clear();
  const { board, server, hardware } = site;
  const day = { site, tappedAt: new Map(), grants: [], restarts: [] };

  let trouble;
  server.answers.CO = ({ query, t }) => {
    if (trouble || random() < 0.4) return trouble ?? "DENY";
    day.grants.push({ t, uid: query.uid });
    return "GRNT=01";
  };
  server.answers.CB = () => trouble ?? "GRNT=05";
  server.answers.PG = "RBM=1";
  if (random() < 0.5) hardware.lan.loses = () => random() < LOSS;

  const tap = () => {
    const uid = (0x10000000 + day.tappedAt.size).toString(16).toUpperCase();
    day.tappedAt.set(uid, site.now);
    site.tap(`classic1k:${uid}`, 100);
  };
  const troubles = [
    { status: 502, body: "<ORBIT>GRNT=01</ORBIT>" },
    { packets: [], then: "hang" },
    { packets: [], then: "reset" },
  ];
  const mend = () => {
    [trouble, server.mode] = [undefined, "accept"];
    board.hardware.ethernet.plugCable(true);
  };
  const steps = [
    ...Array(7).fill(tap),
    mend,
    mend,
    () => board.hardware.ethernet.plugCable(false),
    () => (server.mode = pick(["refuse", "ignore"])),
    () => (trouble = pick(troubles)),
    () => board.ping("icmp"),
    () => board.ping("tcp"),
    () => {
      day.restarts.push(site.now);
      site.boot();
    },
  ];
  for (let step = 0; step < STEPS; step++) {
    pick(steps)();
    site.wait(pick([0, 20, 300, 3000]) * random());
  }

  mend();
  hardware.lan.loses = () => false;
  site.wait(20_000).command("RBM=1").wait(2000);
  return day;
}

const uidsOf = (site, cmd) => site.server.of(cmd).map(({ query }) => query.uid);

function faultsOf({ site, tappedAt, grants, restarts }) {
  const [live, stored] = [uidsOf(site, "CO"), [...new Set(uidsOf(site, "CB"))]];
  const faults = [];
  if (new Set(live).size < live.length) faults.push("a tap was sent twice as CO");
  if (stored.some((uid) => !tappedAt.has(uid))) faults.push("a tap was invented");
  if (stored.join() !== stored.toSorted().join()) faults.push("the log was replayed out of order");
  if (stored.length < site.pulses("green").length) faults.push("an acknowledged tap was lost");
  for (const [uid, at] of tappedAt) {
    const wasCutShort = restarts.some((t) => t > at && t < at + 15_000);
    if (!live.includes(uid) && !stored.includes(uid) && !wasCutShort) faults.push(`${uid} was lost`);
  }
  const unused = [...grants];
  for (const { at } of site.pulses("relay")) {
    const index = unused.findIndex(({ t, uid }) => t <= at && at - tappedAt.get(uid) <= 10_100);
    if (index < 0) faults.push(`nothing granted the opening at ${at}`);
    else unused.splice(index, 1);
  }
  if (site.seen("reset").length > 0) faults.push("the firmware was reset");
  return faults;
}

test(`${DAYS} runs of cable pulls, server errors, loss and power cuts lose, repeat and open nothing`, () => {
  const totals = { live: 0, stored: 0, openings: 0 };
  for (let seed = 0; seed < DAYS; seed++) {
    const day = badDay(seed);
    expect({ seed, faults: faultsOf(day) }).toEqual({ seed, faults: [] });
    totals.live += uidsOf(day.site, "CO").length;
    totals.stored += uidsOf(day.site, "CB").length;
    totals.openings += day.site.pulses("relay").length;
  }
  // The runs must have had something to get wrong.
  for (const total of Object.values(totals)) expect(total).toBeGreaterThan(DAYS);
}, 600_000);
