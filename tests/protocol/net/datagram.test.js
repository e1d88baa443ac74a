const { preloadFirmware } = require("#sim/engine/firmware");
const { between } = require("#support/network");
const { Site } = require("#support/site");

// The driver alone. Each line typed is a call in JSON, and each outcome is logged.
const MAIN = `
import { Scheduler } from "./drivers/scheduler";
import { W5500 } from "./drivers/w5500/w5500";
import { sendDatagram } from "./protocol/net/datagram";
export default async function main({ time, watchdog, ethernet, macAddress, fillRandom, serial, log }) {
  const timers = new Scheduler(time, watchdog);
  const network = new W5500({ ...ethernet, macAddress, fillRandom, timers, log() {} });
  const server = { address: "192.168.7.191", port: 6320, bytes: Uint8Array.of(72, 105) };
  const calls = {
    configure: (address) =>
      network.configure({ address, netmask: "255.255.255.0", gateway: "192.168.7.1", retryMs: 2000, retries: 3 }),
    send: (timeoutMs) => sendDatagram({ ...server, network, timers, timeoutMs, onDone: (problem) => log(problem ?? "sent") }),
    listen: () => network.openUdp({}).write(server),
    connect: () => network.connect(server.address, 80, { onWritable: () => log("connected"), onReadable() {}, onError: log }),
    visit() {
      const socket = network.connect(server.address, 80, { onWritable: () => socket.close(), onReadable() {}, onError: log });
    },
  };
  calls.configure("192.168.7.200");
  serial.watch(() => {
    const bytes = new Uint8Array(256);
    const [name, argument] = JSON.parse(String.fromArrayBuffer(bytes.buffer.slice(0, serial.read(bytes))));
    calls[name](argument);
  });
}`;
const firmware = preloadFirmware({ main: MAIN });

function bench() {
  const site = new Site({ firmware }).boot().clear();
  site.call = (...call) => (site.board.typeLine(JSON.stringify(call)), site.wait(20));
  site.outcomes = () => site.seen("log").map(({ t, text }) => [text, t - 1000]);
  return site;
}

test("a datagram leaves once, even for an address with no host, and its socket comes back", () => {
  const site = bench().call("send", 6000).wait(10_000);
  expect([site.seen("udp"), site.log]).toMatchObject([[{ text: "Hi" }], ["sent"]]);
  expect(site.hardware.ethernet.socketsInUse).toBe(0);
});

test.each([
  ["the link", (site, isThere) => site.hardware.ethernet.plugCable(isThere)],
  ["an address", (site, isThere) => site.call("configure", isThere ? "192.168.7.9" : "0.0.0.0")],
])("it waits for %s, and never leaves after its deadline", (_, provide) => {
  const site = bench();
  provide(site, false);
  site.call("send", 1000).call("send", 6000).wait(3000);
  expect([site.seen("udp"), site.outcomes()]).toEqual([
    [],
    [[expect.stringMatching(/no link|not sent/), between(1000, 1050)]],
  ]);
  provide(site, true);
  expect([site.wait(10_000).seen("udp").length, site.log.slice(1)]).toEqual([1, ["sent"]]);
});

test.each([
  [6000, "not sent within 6 s", between(6000, 6020)],
  [20_000, "nothing answers at that address", between(8000, 8020)],
])("with no answer to ARP and %d ms, it fails and the chip is left alone", (timeoutMs, problem, at) => {
  const site = bench();
  const { ethernet, lan } = site.hardware;
  const { resets } = ethernet;
  lan.loses = (packet) => packet.kind === "arp reply";
  site.call("send", timeoutMs).wait(30_000);
  expect([site.outcomes(), site.seen("udp")]).toEqual([[[problem, at]], []]);
  expect([ethernet.resets, ethernet.socketsInUse]).toEqual([resets, 0]);
});

test("whenever the deadline falls, there is a problem exactly if nothing left", () => {
  const site = bench();
  const outcomes = new Set();
  for (let delayUs = 3500; delayUs < 6000; delayUs += 20) {
    site.hardware.lan.faults.delayUs = delayUs;
    site.clear().call("send", 10).wait(20);
    outcomes.add(`${site.log}: ${site.seen("udp").length}`);
  }
  expect([...outcomes]).toEqual(["sent: 1", "not sent within 0.01 s: 0"]);
});

test.each([6000, 20_000])("a chip that is stuck is reset, with a deadline of %d ms", (timeoutMs) => {
  const site = bench();
  site.hardware.ethernet.inject("stuck send");
  site.call("send", timeoutMs).wait(10_000).call("send", timeoutMs);
  expect([site.log, site.seen("udp").length]).toEqual([[expect.stringContaining("not "), "sent"], 1]);
});

test.each(["brown-out", "MISO high"])(
  "after %s in mid-send, no datagram that left is called failed",
  (fault) => {
    const site = bench();
    for (let delayUs = 0; delayUs < 8000; delayUs += 100) {
      site.board.clock.after(delayUs, () => site.hardware.ethernet.inject(fault));
      site.clear().call("send", 6000).wait(2500);
      expect([site.log, site.seen("udp").length]).toEqual([["sent"], between(0, 1)]);
    }
  },
);

test("a socket that only listens gives way to a connection", () => {
  const site = bench();
  for (let count = 0; count < 8; count++) site.call("listen");
  expect([site.hardware.ethernet.socketsInUse, site.call("connect").log]).toEqual([8, ["connected"]]);
});

test("so does one that only waits for its FIN to be answered", () => {
  const site = bench();
  site.hardware.lan.loses = (packet) => packet.flag === "fin";
  for (let count = 0; count < 8; count++) site.call("visit");
  expect([site.hardware.ethernet.socketsInUse, site.call("connect").log]).toEqual([8, ["connected"]]);
});
