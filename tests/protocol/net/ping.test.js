const { icmpMessage } = require("#sim/models/lan/packets");
const { pingByIcmp } = require("#sim/models/lan/pings");
const { runningSite } = require("#support/site");

const READER = "192.168.7.200";
const PACKET = Buffer.from("a505fb0000dd37", "hex");
const pings = (site) => site.server.of("PG").map(({ query }) => `${query.pmeth} ${query.psrc}`);

function call(site, ...packets) {
  const connection = site.hardware.lan.host("192.168.7.50").connect(READER, 6320);
  for (const packet of packets) connection.write(packet);
  return connection;
}

test.each([0, 1, 56, 1472])(
  "an echo request of %i bytes is answered, and reported with its source",
  (bytes) => {
    const site = runningSite();
    const pongs = [];
    pingByIcmp(site.hardware.lan.host("10.1.2.3"), READER, (event) => pongs.push(event), bytes);
    expect(pings(site.wait(200))).toEqual(["ICMP 10.1.2.3"]);
    expect(pongs).toEqual([{ event: "pong", address: READER }]);
  },
);

test("other ICMP messages are not pings", () => {
  const site = runningSite();
  const messages = [
    icmpMessage(0, [0, 0, 0, 0]),
    icmpMessage(3, [0, 0, 0, 0]),
    Uint8Array.of(8, 0),
    new Uint8Array(0),
  ];
  for (const message of messages) site.server.host.sendIcmp(READER, message);
  expect(pings(site.wait(500))).toEqual([]);
  expect(pings(site.command(""))).toHaveLength(1);
});

test("the packet on TCP 6320 counts, even a byte at a time", () => {
  const site = runningSite();
  const connection = call(site, ...Array.from(PACKET, (byte) => Uint8Array.of(byte)));
  expect(pings(site.wait(300))).toEqual(["TCP 192.168.7.50"]);
  expect(connection.hasPeerFinished).toBe(true);
});

test.each([
  PACKET.subarray(0, 6),
  Buffer.from("a505fb0000dd38", "hex"),
  Buffer.from("GET / HTTP/1.0\r\n\r\n"),
])("%j on TCP 6320 does not, and the caller is shown out", (packet) => {
  const site = runningSite();
  const connection = call(site, packet);
  expect(pings(site.wait(2500))).toEqual([]);
  expect(connection.hasPeerFinished).toBe(true);
});

test("a ping and GRNT open the door remotely", () => {
  expect(runningSite().command("GRNT=02").wait(3000).lengths("relay")).toEqual([2000]);
});

test("a flood of pings and idle callers keeps neither a tap nor the relay waiting", () => {
  const site = runningSite();
  for (let moment = 0; moment < 2000; moment++) {
    site.board.clock.after(1000 * moment, () => {
      pingByIcmp(site.server.host, READER, () => {}, 600);
      if (moment % 50 === 0) call(site);
    });
  }
  site.wait(200).tap(undefined, 50);
  expect(site.isOn("relay")).toBe(true);
  expect(site.wait(3000).pulses("relay")[0].ms).toBeLessThan(1005);
});
