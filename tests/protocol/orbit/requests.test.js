const { createHash } = require("node:crypto");
const { pingByTcp } = require("#sim/models/lan/pings");
const { OrbitServer } = require("#support/orbit-server");
const { Site, runningSite, CARD, UID } = require("#support/site");
const { version } = require("../../../package.json");

const macOf = (text) => Buffer.from(text.replaceAll(":", ""), "hex");
const md5 = (...parts) => createHash("md5").update(Buffer.concat(parts)).digest("hex");
const onTheWire = (query) => `GET /orbit.php?${query} HTTP/1.0\r\nUser-Agent: ORBIT-HTTP-CLIENT\r\n\r\n`;

describe("the guide's examples", () => {
  test("power-up", () => {
    const site = runningSite({ macAddress: macOf("54:10:EC:9C:5F:B9") })
      .command("IP=192.168.007.244")
      .wait(500);
    site.hardware.sdCard.pull();
    expect(site.clear().boot().server.requests[0].text).toBe(
      onTheWire(`cmd=PU&id=192.168.7.244&mac=54:10:EC:9C:5F:B9&ver=${version}&blver=00000001&sd=0&`),
    );
  });

  test("heartbeat", () => {
    const site = runningSite({ macAddress: macOf("54:10:EC:9C:73:9E"), answers: { PU: "IP=192.168.7.227" } });
    expect(site.wait(30_000).server.requests.map(({ text }) => text)).toEqual([
      onTheWire("cmd=HB&id=192.168.7.227&RE=0&mac=54:10:EC:9C:73:9E&"),
    ]);
  });

  test("card", () => {
    const site = runningSite({ macAddress: macOf("54:10:EC:9C:42:12") });
    site.command("MD5=53306C757421306E\nIP=192.168.7.219\nCK=2018-12-06 09:12:36").tap("classic1k:0E980F53");
    expect(site.server.of("CO")[0].text).toBe(
      onTheWire(
        "cmd=CO&id=192.168.7.219&sid=&uid=0E980F53&ulen=4&date=2018/12/06&time=09:12:36" +
          "&md5=35EBCB79E169D889E638AEFE8EB715C6&mac=54:10:EC:9C:42:12&",
      ),
    );
  });

  test("ping", () => {
    const random = (length) => Buffer.from("F033B5A3E3970FB0", "hex").subarray(0, length);
    const site = runningSite({ macAddress: macOf("00:08:DC:E4:98:E9"), random });
    const moved = new OrbitServer(site.board, "192.168.7.216");
    site.command("WS=192.168.7.216\nNM=255.255.254.0\nCK=2019-01-11 11:30:16");
    pingByTcp(site.hardware.lan.host("192.168.7.243"), "192.168.7.200");
    site.wait(200);
    expect(moved.requests[0].text).toBe(
      onTheWire(
        "cmd=PG&sid=&dhcp=0&dns=0&ws=192.168.7.216&pt=80&gw=192.168.7.1&nm=255.255.254.0&mac=00:08:DC:E4:98:E9" +
          "&psrc=192.168.7.243&pmeth=TCP&relay=1&sd=1&date=2019/01/11&time=11:30:16" +
          `&md5=CBBF9AAED344581004AFFF4715A54326&contact1=1&contact2=1&ver=${version}&id=192.168.7.200` +
          "&rn=F033B5A3E3970FB0&",
      ),
    );
  });

  test("the MD5 of a key, a date and a time", () => {
    const site = runningSite().command("MD5=53306C757421306E\nCK=2017-02-16 10:54:38").tap();
    expect(site.server.of("CO")[0].query.md5).toBe("C9B9D09B742DAD189E5869BE60E6D727");
  });
});

describe("fields", () => {
  const fieldsOf = (request) => Object.keys(request.query).join(" ");

  test.each(["04A1B2C3D4E580", "123456789ABCDEF01234", "00000001", "88112233"])("a UID of %s", (uid) => {
    expect(
      runningSite()
        .tap(`classic1k:${uid}`)
        .server.requests.map(({ query }) => [query.uid, query.ulen]),
    ).toEqual([[uid, String(uid.length / 2)]]);
  });

  test("SW carries both inputs", () => {
    const site = runningSite().command("SID=abba0123");
    site.board.setInput(2, "low");
    const [request] = site.wait(100).server.of("SW");
    expect(fieldsOf(request)).toBe("cmd sid date time md5 contact1 contact2 id");
    expect(request.query).toMatchObject({ sid: "ABBA0123", contact1: "1", contact2: "0" });
  });

  test("COUT is a CO by another name, and CO_INPUTS adds the inputs to both", () => {
    const site = runningSite().command("COUT=1\nCO_INPUTS=1");
    site.board.setInput(1, "low");
    site.wait(100).clear().tap().wait(200);
    expect(site.server.requests.map(({ cmd }) => cmd)).toEqual(["CO", "COUT"]);
    for (const request of site.server.requests) {
      expect(fieldsOf(request)).toBe("cmd id sid uid ulen date time md5 mac contact1 contact2");
      expect(request.query).toMatchObject({ uid: UID, contact1: "0", contact2: "1" });
    }
  });

  test("WN adds a Host header", () => {
    const { text } = runningSite().command("WN=testserver.org").tap().server.of("CO")[0];
    expect(text).toMatch(/ HTTP\/1.0\r\nHost: testserver.org\r\nUser-Agent: ORBIT-HTTP-CLIENT\r\n\r\n$/);
  });

  test.each([
    ["ROOT=Door1\nEXT=6", "/Door1.aspx"],
    ["EXT=1", "/orbit.asp"],
    ["EXT=2", "/orbit.cfm"],
    ["EXT=3", "/orbit.pl"],
    ["EXT=4", "/orbit.htm"],
    ["EXT=5", "/orbit.html"],
    ["EXT=7", "/orbit.jsp"],
  ])("%j asks for %s", (commands, path) => {
    expect(runningSite().command(commands).tap().server.of("CO")[0].line).toContain(`GET ${path}?cmd=CO&`);
  });

  test.each(["00000000", "000000000"])("ROOT=%s restores the page", (zeros) => {
    const site = runningSite().command("ROOT=other").command(`ROOT=${zeros}`).tap();
    expect(site.server.of("CO")[0].line).toContain("GET /orbit.php?");
  });

  test("a tap that waits for PU's reply carries the time that the reply sets", () => {
    const site = new Site({
      answers: { PU: { body: "<ORBIT>CK=2026-01-02 03:04:05</ORBIT>", delayMs: 500 } },
    });
    site.board.hold(CARD);
    site.boot();
    expect(site.server.requests.map(({ cmd }) => cmd)).toEqual(["PU", "CO"]);
    expect(site.server.of("CO")[0].query).toMatchObject({ date: "2026/01/02", time: "03:04:04" });
  });
});

describe("RBT", () => {
  const KEY = "53306C757421306E";
  const proofFor = ({ query }, key = KEY) => md5(Buffer.from(query.rn, "hex"), Buffer.from(key, "hex"));
  const keyedSite = () => runningSite({ answers: { PU: `MD5=${KEY}` } });

  test("restarts the reader in lower case, once what came with it is saved", () => {
    const site = keyedSite().command((request) => `RBT=${proofFor(request)}\nHB=77`);
    expect(site.wait(2000).seen("boot")).toHaveLength(1);
    expect(site.settings().HB).toBe("77");
  });

  test("waits for a tap that is under way", () => {
    const site = keyedSite();
    site.server.answers.CO = { body: "<ORBIT></ORBIT>", delayMs: 2000 };
    site
      .tap()
      .command((request) => `RBT=${proofFor(request)}`)
      .wait(3000);
    expect(site.seen("boot")[0].t).toBeGreaterThan(site.server.of("CO")[0].t + 2000);
  });

  test("lets a grant run out", () => {
    const site = keyedSite()
      .command((request) => `RLY=1\nGRNT=05\nRBT=${proofFor(request)}`)
      .wait(7000);
    expect([site.lengths("relay"), site.seen("boot").length]).toEqual([[5000], 1]);
  });

  test("is refused with the request's own md5, another key, an earlier rn, or outside a ping's reply", () => {
    const site = keyedSite();
    site.command(({ query }) => `RBT=${query.md5}`);
    site.command((request) => `RBT=${proofFor(request, "0000000000000000")}`);
    site.command(() => `RBT=${proofFor(site.server.of("PG")[0])}`);
    site.command((request) => `MD5=1111111111111111\nRBT=${proofFor(request, "1111111111111111")}`);
    site.server.answers.CO = `RBT=${proofFor(site.server.of("PG").at(-1))}`;
    expect(site.tap().wait(15_000).seen("boot")).toEqual([]);
    expect(site.log.filter((line) => line.startsWith("skipped RBT"))).toHaveLength(5);
    expect(new Set(site.server.of("PG").map(({ query }) => query.rn)).size).toBe(4);
  });
});
