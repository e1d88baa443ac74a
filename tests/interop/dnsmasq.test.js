const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Player } = require("#tools/script/player");
const { scratchFolder } = require("#support/command");
const { between, gapsOf, NetworkSite } = require("#support/network");
const { OrbitServer } = require("#support/orbit-server");
const { requireProgram } = require("#support/programs");

// An ordinary user's PATH may lack the folder that dnsmasq and ip are in.
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
// From TEST-NET-2 (RFC 5737).
const [DNSMASQ, BY_OPTION, BY_NAME, LEASED] = [1, 72, 80, 100].map((host) => `198.51.100.${host}`);
const leaseFile = join(scratchFolder().path, "leases");
const OPTIONS = [
  ...["--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--log-queries"],
  ...["--dhcp-authoritative", `--dhcp-leasefile=${leaseFile}`, `--dhcp-range=${LEASED},${LEASED},2m`],
  ...[
    `--dhcp-option=72,${BY_OPTION},${BY_NAME}`,
    `--dhcp-option=66,"${DNSMASQ}"`,
    `--dhcp-option=42,${BY_NAME}`,
  ],
  ...[`--host-record=web.site.test,${BY_NAME},300`, "--cname=door.site.test,web.site.test,300"],
];

let segment;
let output = "";

beforeAll(async () => {
  requireProgram("/usr/sbin/dnsmasq", "dnsmasq-base");
  requireProgram("ip", "iproute2");
  requireProgram("unshare", "util-linux");
  const relay = [process.execPath, require.resolve("#support/dnsmasq-segment"), DNSMASQ, ...OPTIONS];
  segment = spawn("unshare", ["--map-root-user", "--net", ...relay], {
    stdio: ["ignore", "ignore", "pipe", "ipc"],
    env: { ...process.env, PATH },
  });
  await new Promise((resolve, reject) => {
    segment.stderr.on("data", (data) => (output += data).includes("IP range") && resolve());
    segment.on("exit", () => reject(new Error(`dnsmasq did not start in a network namespace:\n${output}`)));
  });
});

afterAll(async () => {
  if (!segment?.connected) return;
  segment.disconnect();
  await once(segment, "exit");
});

test("dnsmasq leases an address with option 72, renews and confirms it, resolves the server's alias, and names a time server", async () => {
  const site = new NetworkSite();
  const [byOption, byName] = [BY_OPTION, BY_NAME].map((address) => new OrbitServer(site.board, address));
  const host = site.lan.host(DNSMASQ);
  const readerPorts = new Set();
  site.lan.dhcp.mode = "off";
  for (const port of [53, 67]) {
    host.udpServices.set(port, (packet) => {
      readerPorts.add(packet.fromPort);
      segment.send({ ...packet, data: [...packet.data] });
    });
  }
  segment.on("message", (datagram) => host.sendUdp({ ...datagram, data: Buffer.from(datagram.data) }));
  const player = new Player(site.board, () =>
    [...readerPorts].some((port) => site.hardware.ethernet.isAwaiting(port)),
  );

  site.hardware.jumper = "dhcp";
  site.board.powerOn();
  await player.play([10_000]);
  expect(byOption.requests).toMatchObject([{ cmd: "PU", query: { id: LEASED } }]);
  expect(readFileSync(leaseFile, "utf8")).toContain(`02:50:47:00:00:01 ${LEASED} perigee-000001`);

  // Well past the end of the first lease.
  site.dhcp.splice(0, site.dhcp.length - 1);
  await player.play([140_000]);
  expect([site.kinds, gapsOf(site.dhcp)]).toEqual([
    ["request", "renew", "renew"],
    [between(45, 61), between(45, 61)],
  ]);

  const plug = (isIn) => () => site.hardware.ethernet.plugCable(isIn);
  await player.play([() => site.clear(), plug(false), 2000, plug(true), 10_000]);
  expect(site.kinds).toEqual(["confirm"]);

  const type = (line) => (board) => board.typeLine(line);
  await player.play([type("WN=door.site.test"), type("DNS=1"), 2000]);
  site.tap();
  expect(site.queries).toMatchObject([{ name: "door.site.test", to: DNSMASQ }]);
  expect(byName.requests).toMatchObject([{ cmd: "CO", query: { id: LEASED } }]);
  expect([output.match(/DHCPACK/g).length, output.includes("door.site.test is <CNAME>")]).toEqual([4, true]);

  site.lan.ntp.serveAt(site.lan.host(BY_NAME));
  await player.play([type("NTP=dhcp"), 4000]);
  expect(site.status("NTP")).toBe(`following ${BY_NAME}`);
});
