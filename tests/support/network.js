// A reader's DHCP and DNS traffic, as seen on the wire.
const { readClientMessage } = require("#sim/models/lan/dhcp-wire");
const { questionIn } = require("#sim/models/lan/dns-server");
const { Site } = require("./site");

const PROBED_MS = 650;

/** The client's state, by table 4 of RFC 2131. */
function kindOf({ type, ciaddr, serverId }, to) {
  if (type === "DISCOVER") return "discover";
  if (type === "DECLINE") return "decline";
  if (!ciaddr) return serverId ? "request" : "confirm";
  return to === "255.255.255.255" ? "rebind" : "renew";
}

class NetworkSite extends Site {
  /** `{ t, kind, from, to, ...message }` for each DHCP message that the reader sent. */
  dhcp = [];
  /** `{ t, name, id, to, port }` for each DNS query. */
  queries = [];

  constructor({ answers, ...options } = {}) {
    super({ ...options, answers: { PU: "RLY=1\nHB=0", CO: "GRNT=01", ...answers } });
    this.lan = this.hardware.lan;
    this.lan.sniffers.push(({ kind, from, to, fromPort, toPort, data }, way) => {
      if (kind !== "udp" || way !== "from reader") return;
      const t = this.now;
      if (toPort === 53)
        this.queries.push({ t, name: questionIn(data), id: (data[0] << 8) | data[1], to, port: fromPort });
      if (toPort !== 67) return;
      const message = readClientMessage(data);
      this.dhcp.push({ t, kind: kindOf(message, to), from, to, ...message });
    });
  }

  get address() {
    return this.hardware.ethernet.address;
  }

  get kinds() {
    return this.dhcp.map(({ kind }) => kind);
  }

  waitTill(t) {
    return this.wait(t - this.now);
  }

  /** Returns the first message of this kind from now on, once it is answered and any new address is probed. */
  next(kind, withinMs = 120_000) {
    const from = this.dhcp.length;
    const find = () => this.dhcp.find((message, index) => index >= from && message.kind === kind);
    this.until(find, withinMs).wait(kind === "request" ? PROBED_MS : 100);
    return find();
  }

  /** Powers up with the DHCP jumper, and returns when the lease began. */
  lease() {
    this.hardware.jumper = "dhcp";
    this.board.powerOn();
    return this.next("request").t;
  }

  /** The script time that the action causes, at 1 µs a bytecode. */
  costOfMs(action, withinMs) {
    const before = this.board.meter.bytecodes;
    action();
    this.wait(withinMs);
    return (this.board.meter.bytecodes - before) / 1000;
  }

  clear() {
    this.dhcp.length = this.queries.length = 0;
    return super.clear();
  }
}

/** Seconds from each entry to the next. */
const gapsOf = (entries) => entries.slice(1).map(({ t }, index) => (t - entries[index].t) / 1000);

/** For toEqual: a number from `least` to `most`. */
const between = (least, most) => ({
  asymmetricMatch: (value) => value >= least && value <= most,
  toAsymmetricMatcher: () => `${least}..${most}`,
  $$typeof: Symbol.for("jest.asymmetricMatcher"),
});

/** A copy with a few bytes changed, cut off or added, at or after `from`. */
function mutated(bytes, random, from = 0) {
  const draw = (limit) => Buffer.from(random(2)).readUInt16BE() % limit;
  const copy = Buffer.concat([bytes, random(draw(4) === 0 ? draw(64) : 0)]);
  for (let changes = 1 + draw(4); changes > 0; changes--)
    copy[from + draw(copy.length - from)] = [0, 1, 4, 12, 52, 63, 0xc0, 0xff, draw(256), draw(256)][draw(10)];
  return draw(4) === 0 ? copy.subarray(0, draw(copy.length)) : copy;
}

module.exports = { NetworkSite, gapsOf, between, mutated };
