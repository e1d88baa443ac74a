// Random calls and restarts on a small log, checked against a plain list of taps.
const { seededRandom } = require("#sim/random");
const { LogBench } = require("#support/log-bench");
const { cardWithLogOf, tapRecord } = require("#support/tap-log");

const CAPACITY = 20;

class Model {
  taps = [];
  head = 0;

  in(state) {
    return this.taps.filter((tap) => tap.state === state && tap.position >= this.head - CAPACITY);
  }

  get status() {
    return `${this.in("waiting").length} waiting, ${this.in("set aside").length} set aside, 0 damaged`;
  }

  hasRoomFor(sectors) {
    return this.head + sectors - (this.in("waiting")[0]?.position ?? this.head) <= CAPACITY;
  }

  add(record, sectors, state) {
    this.taps.push({ record, state, position: this.head });
    this.head += sectors;
  }
}

function append(bench, model, below, state) {
  const sectors = below(4) === 0 ? 2 : 1;
  const record = tapRecord(model.taps.length, sectors === 2 ? { data: "C4".repeat(400) } : {});
  if (!model.hasRoomFor(sectors)) return;
  // The tail passes refused taps only when the replay asks, or when nothing waits.
  if (model.in("waiting").length > 0) bench.call("oldest");
  if (state === "waiting") bench.append(record);
  else bench.refuse(record);
  model.add(record, sectors, state);
}

function replayOne(bench, model, below) {
  const [oldest] = model.in("waiting");
  expect(bench.call("oldest")).toEqual(oldest?.record);
  if (!oldest) return;
  oldest.state = below(3) === 0 ? "set aside" : "delivered";
  bench.call("retire", oldest.state);
}

function replaySeveral(bench, model, below) {
  let given = bench.call("oldest");
  for (let left = below(4); given && left > 0; left--) {
    const [oldest] = model.in("waiting");
    expect(given).toEqual(oldest.record);
    oldest.state = "delivered";
    given = bench.call("retireAndGiveNext");
    // A live tap takes the place of the sector that has been read ahead.
    if (given && below(3) === 0) append(bench, model, below, "waiting");
  }
  expect(given).toEqual(model.in("waiting")[0]?.record);
}

function lookAhead(bench, model, below) {
  const count = 1 + below(3);
  expect(bench.call("lookAhead", count)).toEqual(model.in("waiting")[count]?.record);
}

function resend(bench, model, below) {
  const setAside = model.in("set aside");
  const delivered = setAside.filter(() => below(3) === 0);
  const isDelivered = ({ uid }) => delivered.some(({ record }) => record.uid === uid);
  expect(bench.walkSetAside(isDelivered)).toEqual(setAside.map(({ record }) => record));
  for (const tap of delivered) tap.state = "delivered";
}

const STEPS = [
  ...Array(3).fill((...context) => append(...context, "waiting")),
  ...Array(3).fill((...context) => append(...context, "set aside")),
  ...[replayOne, replayOne, replaySeveral],
  ...[lookAhead, resend, (bench) => bench.boot()],
];

test("the log agrees with the list at every step", () => {
  const random = seededRandom(1);
  const below = (limit) => random(1)[0] % limit;
  const [bench, model] = [new LogBench(cardWithLogOf(CAPACITY)).boot(), new Model()];
  for (let step = 0; step < 300; step++) {
    STEPS[below(STEPS.length)](bench, model, below);
    expect(bench.wait(200).call("status")).toBe(model.status);
  }
  expect(model.head).toBeGreaterThan(4 * CAPACITY);
  expect(bench.log).toEqual([]);
});
