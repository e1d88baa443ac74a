const { NetworkSite } = require("#support/network");
const { startSigning } = require("#support/signing");
const { publicKey } = require("#support/updates");

const OWN = "02:50:47:00:00:01";
const DEAD = "54:10:EC:9C:42:12";

const colons = (bytes) => Buffer.from(bytes).toString("hex").toUpperCase().match(/../g).join(":");
const macsOf = (site) => [
  ...new Set([
    colons(site.hardware.ethernet.macAddress),
    ...site.server.requests.map(({ query }) => query.mac),
  ]),
];

function replacement(options) {
  const site = new NetworkSite(options).boot();
  site.console(`MAC=${DEAD}`);
  return site.wait(500).clear();
}

test("from the next start, the network chip, every request and DHCP have the address", () => {
  const site = replacement().tap();
  expect([macsOf(site), site.status("MAC")]).toEqual([[OWN], `restart to change to ${DEAD}`]);
  startSigning(site.command("DHCP=1").wait(500))
    .boot()
    .wait(3000)
    .tap()
    .play("input 1 low", "wait 100ms")
    .command("HB=1")
    .wait(1500);
  expect(new Set(site.server.requests.map(({ cmd }) => cmd))).toEqual(
    new Set(["PU", "HB", "CO", "SW", "PG"]),
  );
  expect([macsOf(site), site.status("MAC")]).toEqual([[DEAD], `in place of the board's own, ${OWN}`]);
  const { chaddr, clientId, hostName } = site.dhcp.at(-1);
  expect([colons(chaddr), colons(clientId), hostName]).toEqual([DEAD, `01:${DEAD}`, "perigee-9c4212"]);
});

test("so do UDP messages and bootloader mode", () => {
  const site = replacement({ updateKey: publicKey }).command("UDP=1").wait(500).clear().boot();
  expect(site.seen("udp")[0].text).toMatch(/,5410EC9C4212$/);
  site.play("jumper bl").boot();
  expect([colons(site.next("discover").chaddr), macsOf(site)]).toEqual([DEAD, [DEAD]]);
});

test("a logged tap keeps the address that it had, and only those with the new one count as the reader's own", () => {
  const site = replacement().command("OFLE=1\nHRTR=2").play("server refuse");
  const logFour = () => [1, 2, 3, 4].forEach((card) => site.tap(`classic1k:0000000${card}`, 60).wait(3000));
  logFour();
  site.boot();
  logFour();
  site.play("server accept").server.answers.CB = { status: 403 };
  // Three refusals of its own taps end a replay.
  expect(site.command("RBM=1").wait(1000).sent("CB", "mac")).toEqual([
    ...Array(4).fill(OWN),
    ...Array(3).fill(DEAD),
  ]);
});

test("no reply can set it, signed or not", () => {
  const site = startSigning(new NetworkSite().boot()).command(`MAC=${DEAD}`);
  expect(site.log).toContain("skipped MAC: it can be set only at the console");
  expect(macsOf(site.wait(500).boot())).toEqual([OWN]);
});

test.each(["console MAC=", "console factory reset", "jumper def"])(
  "%s brings the board's own back",
  (line) => {
    const site = replacement().boot().play(line, "wait 2s").clear().boot().wait(2000);
    expect([macsOf(site), site.status("MAC")]).toEqual([[OWN], undefined]);
  },
);

test("it may be written as labels and switches have it, but must be one device's", () => {
  const site = replacement();
  const answerTo = (text) => site.console(`MAC=${text}`).at(-1);
  for (const text of ["54-10-ec-9c-42-12", "5410.ec9c.4212", "5410EC9C4212"])
    expect(answerTo(text)).toContain(`ok MAC=${DEAD}`);
  const wrong = [
    "FF:FF:FF:FF:FF:FF",
    "01:00:5E:00:00:01",
    "000000000000",
    "54:10:EC:9C:42",
    `${DEAD}:00`,
    "5:410:EC:9C:42:12",
    "54:10-EC:9C:42:12",
    "54:10:EC:9C:42:1G",
  ];
  for (const text of wrong) expect(answerTo(text)).toContain("skipped MAC");
});

describe("settings that cannot be read at the start", () => {
  test("bring a restart once they can be", () => {
    const site = replacement().play("unplug eeprom power").boot().wait(2000);
    expect(macsOf(site)).toEqual([OWN]);
    expect(site.play("plug eeprom power", "wait 10s").sent("PU", "mac")).toEqual([OWN, DEAD]);
  });

  test("do not if the start was itself a restart", () => {
    const site = replacement().play(
      "unplug eeprom power",
      "console restart",
      "wait 3s",
      "plug eeprom power",
      "wait 10s",
    );
    expect([site.sent("PU", "mac"), site.status("MAC")]).toEqual([[OWN], `restart to change to ${DEAD}`]);
  });
});
