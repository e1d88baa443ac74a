const { VirtualBoard } = require("#sim/board/virtual-board");
const { parseLine } = require("#tools/script/language");
const { OrbitServer } = require("./orbit-server");

const UID = "0E980F53";
const CARD = `classic1k:${UID}`;

/** A virtual reader and a server, with a record of all that was seen at the pins and on the wire. */
class Site {
  events = [];

  constructor({ answers = {}, ...options } = {}) {
    this.board = new VirtualBoard({ ...options, onEvent: (event) => this.events.push(event) });
    this.hardware = this.board.hardware;
    this.server = new OrbitServer(this.board);
    this.server.answers = { ...answers };
  }

  get now() {
    return this.board.nowMs;
  }

  wait(ms) {
    this.board.run(ms);
    return this;
  }

  /** Throws if the condition does not come true in time. */
  until(condition, withinMs = 60_000) {
    if (!this.board.run(withinMs, condition)) throw new Error(`not within ${withinMs} ms: ${condition}`);
    return this;
  }

  /** Powers up, or cuts the power and powers up again, and lets the start-up pass. */
  boot() {
    this.board.powerOff();
    this.board.powerOn();
    return this.wait(1000);
  }

  /** Forgets what has been seen so far. */
  clear() {
    this.events.length = this.server.requests.length = 0;
    return this;
  }

  tap(card = CARD, holdMs = 300) {
    this.board.hold(card);
    this.wait(holdMs).board.remove();
    return this.wait(100);
  }

  /** Has the server send this answer, by way of a ping. */
  command(answer) {
    const { answers } = this.server;
    const usual = answers.PG;
    const count = this.server.of("PG").length;
    answers.PG = answer;
    this.board.ping("icmp");
    this.until(() => this.server.of("PG").length > count);
    answers.PG = usual;
    return this.wait(60);
  }

  /** Runs lines of a script. */
  play(...lines) {
    for (const step of lines.flatMap(parseLine)) {
      if (typeof step === "number") this.wait(step);
      else step(this.board);
    }
    return this;
  }

  /** Types a line, and returns the lines of the answer. */
  console(line) {
    const from = this.events.length;
    this.board.typeLine(line);
    this.wait(100);
    return this.events.slice(from).flatMap((event) => (event.event === "console" ? [event.text] : []));
  }

  settings() {
    return Object.fromEntries(this.console("show").map((line) => line.split("=")));
  }

  seen(event) {
    return this.events.filter((each) => each.event === event);
  }

  get log() {
    return this.seen("log").map(({ text }) => text);
  }

  /** `{ at, ms }` for each time that "relay", "beeper" or an LED was on. `ms` is Infinity while it still is. */
  pulses(output) {
    const pulses = [];
    for (const { t, on, event, name } of this.events) {
      if ((name ?? event) !== output) continue;
      if (on) pulses.push({ at: t, ms: Infinity });
      else if (pulses.length > 0) pulses.at(-1).ms = t - pulses.at(-1).at;
    }
    return pulses;
  }

  /** The pulses' lengths, to the nearest 10 ms. */
  lengths(output) {
    return this.pulses(output).map(({ ms }) => 10 * Math.round(ms / 10));
  }

  /** How often the failure signal has been shown: six beeps of 60 ms, of which another signal may lengthen one. */
  get failureSignals() {
    return Math.floor((this.lengths("beeper").filter((ms) => ms === 60).length + 1) / 6);
  }

  /** One field of each request of this kind. */
  sent(cmd, field = "uid") {
    return this.server.of(cmd).map(({ query }) => query[field]);
  }

  /** What the console's `status` says after this word. */
  status(name) {
    return this.console("status")
      .find((line) => line.startsWith(`${name}: `))
      ?.slice(name.length + 2);
  }

  isOn(output) {
    return this.events.findLast(({ event, name }) => (name ?? event) === output)?.on ?? false;
  }
}

/** A reader that is up, with its relay enabled, before a server that grants every card for a second. */
function runningSite({ answers, ...options } = {}) {
  return new Site({ ...options, answers: { PU: "RLY=1", CO: "GRNT=01", ...answers } }).boot().clear();
}

module.exports = { Site, runningSite, CARD, UID };
