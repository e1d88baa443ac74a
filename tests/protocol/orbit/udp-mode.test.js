const { runningSite, UID } = require("#support/site");
const { version } = require("../../../package.json");

const MAC = "025047000001";
const messages = (site) => site.seen("udp").map(({ text }) => text);
const udpSite = (commands = "") => runningSite().command(`UDP=1\n${commands}`).wait(500).clear();

describe("UDP messages mode", () => {
  test("starts with PU and the inputs' levels, and makes no HTTP request", () => {
    const site = udpSite();
    site.board.setInput(2, "low");
    site.wait(100).clear().boot();
    expect(messages(site)).toEqual([`PU${version},${MAC}`, `SW1.0,${MAC}`]);
    expect(site.server.requests).toEqual([]);
  });

  test("has a message for a tap, an input and a ping, and none for a removal", () => {
    const site = udpSite("COUT=1").tap().wait(1000);
    site.board.setInput(1, "low");
    site.wait(100).board.ping("icmp");
    expect(messages(site.wait(100))).toEqual([`SN${UID},${MAC}`, `SW0.1,${MAC}`, `PG192.168.7.191,${MAC}`]);
    expect(site.pulses("relay")).toEqual([]);
  });

  test("counts its heartbeats", () => {
    expect(messages(udpSite("HB=10").wait(31_000))).toEqual(
      ["HB0001", "HB0002", "HB0003"].map((start) => `${start},${MAC}`),
    );
  });

  test.each([
    ["", 6320],
    ["UDPPT=7000", 7000],
  ])("after %p sends to port %i, and obeys no answer", (commands, port) => {
    const site = udpSite(commands);
    const received = [];
    site.server.host.udpServices.set(port, ({ from, fromPort, data }) => {
      received.push(Buffer.from(data).toString());
      site.server.host.sendUdp({
        to: from,
        toPort: fromPort,
        fromPort: port,
        data: Buffer.from("<ORBIT>GRNT=01</ORBIT>"),
      });
    });
    site.tap().wait(1000);
    expect(received).toEqual([`SN${UID},${MAC}`]);
    expect(site.pulses("relay")).toEqual([]);
  });

  test("logs a tap that cannot leave, stays online, and sends the next", () => {
    const site = udpSite("OFLE=1\nHB=0");
    site.board.hardware.ethernet.plugCable(false);
    site.wait(2000).tap().wait(20_000);
    expect(site.console("status").join()).toContain("log: online, 1 waiting");
    site.board.hardware.ethernet.plugCable(true);
    expect(messages(site.wait(5000).tap())).toEqual([`SN${UID},${MAC}`]);
  });

  test("is left from the console", () => {
    const site = udpSite();
    site.console("UDP=0");
    expect(site.tap().wait(1500).lengths("relay")).toEqual([1000]);
  });
});
