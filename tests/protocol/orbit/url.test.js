const { OrbitServer } = require("#support/orbit-server");
const { isSignedWith, KEY, startSigning } = require("#support/signing");
const { runningSite, UID } = require("#support/site");

const TOKEN = "Bearer aB.c-D_e=";

/** The factory's server, and door.example at another address and port. */
function twoServers(commands) {
  const site = runningSite({ answers: { PU: "RLY=1\nHB=0" } });
  site.other = new OrbitServer(site.board, "192.168.7.20", 8080);
  site.other.answers.CO = "GRNT=02";
  site.hardware.lan.dns.setRecord("door.example", "192.168.7.20");
  return site.command(commands).wait(500).clear();
}

const credentialsIn = ({ requests }) => requests.map(({ text }) => /^Authorization: (.*)/m.exec(text)?.[1]);

test("URL gives the host, port, path and query, in place of the older settings, and outlasts a restart", () => {
  const site = twoServers(`WN=old.example\nROOT=old\nURL=HTTP://Door.Example:8080/a/B?site=7\nAUTH=${TOKEN}`);
  site.boot().console("RLY=1");
  site.tap().wait(2500);
  expect(site.other.of("CO")[0].text.split("\r\n")).toEqual([
    expect.stringMatching(/^GET \/a\/B\?site=7&cmd=CO&id=192.168.7.200&\S+& HTTP\/1.1$/),
    ...[
      "Host: door.example:8080",
      "User-Agent: ORBIT-HTTP-CLIENT",
      `Authorization: ${TOKEN}`,
      "Connection: close",
      "",
      "",
    ],
  ]);
  expect([site.server.requests, site.lengths("relay")]).toEqual([[], [2000]]);
  expect(site.console("show")).toContain("URL=http://door.example:8080/a/B?site=7");
});

test("PG reports the URL's server, and an empty URL brings the original's request back", () => {
  const site = twoServers("URL=http://door.example:8080");
  site.other.answers.PG = "URL=";
  site.board.ping("icmp");
  site.wait(500).tap();
  expect(site.other.of("PG")[0].query).toMatchObject({ ws: "192.168.7.20", pt: "8080", dns: "1" });
  expect(site.server.of("CO")[0].text).toMatch(
    /^GET \/orbit.php\?\S+ HTTP\/1.0\r\nUser-Agent: ORBIT-HTTP-CLIENT\r\n\r\n$/,
  );
});

test("a name that cannot be found fails a tap soon, and neither WS nor DHCP's server stands in for it", () => {
  const site = twoServers("OFLE=1\nDHCP=1\nURL=http://nowhere.example/");
  site.hardware.lan.dhcp.setOption(72, "192.168.7.191");
  site.boot().wait(4000).clear().tap().wait(1000);
  expect([site.server.requests, site.status("log")]).toEqual([[], expect.stringContaining("1 ")]);
  expect(site.log.join()).toMatch(/CO to nowhere.example:80 failed: .*cannot resolve nowhere.example/);
});

test("the signature covers the URL's own query too", () => {
  const site = startSigning(runningSite().command("URL=http://192.168.7.191/?site=7")).tap().wait(1500);
  expect([isSignedWith(KEY, site.server.of("CO")[0]), site.lengths("relay")]).toEqual([true, [1000]]);
});

test.each([
  ...[
    "door.example",
    "ftp://door.example/",
    "http://",
    "http://a..b/",
    "http://door.example:0/",
    "http://door.example:65536/",
  ],
  ...[
    "http://me:secret@door.example/",
    "http://door.example/a b",
    "http://door.example/#top",
    "http://door.example/%2",
    "http://[::1]/",
  ],
  ...[
    "http://192.168.7.256/",
    "http://224.0.0.1/",
    "http://door.example/\xe9",
    `http://door.example/${"a".repeat(236)}`,
  ],
])("URL=%s is refused, and the old one stays", (text) => {
  const site = twoServers("URL=http://door.example:8080/");
  expect(site.console(`URL=${text}`)).toEqual([expect.stringMatching(/^skipped URL: it takes http/)]);
  expect(site.tap().other.of("CO")).toHaveLength(1);
});

describe("AUTH", () => {
  test("works without a URL, takes no control character, and is shown nowhere", () => {
    const site = runningSite().command(`AUTH=${TOKEN}`).command("AUTH=Bearer aB\x0bX: y");
    for (const line of ["show", "status", "log", `AUTH=${TOKEN}`, "AUTH", `AUTH ${TOKEN}`])
      site.console(line);
    site.server.answers.CO = { status: 500 };
    expect(credentialsIn(site.tap().server).at(-1)).toBe(TOKEN);
    expect(JSON.stringify(site.events)).not.toContain("aB");
  });

  test.each([
    ["stays for another path", "URL=http://192.168.7.191/new", "server", TOKEN],
    ["is cleared for another server", "URL=http://door.example:8080/", "other", undefined],
    ["is cleared with the URL", "URL=", "server", undefined],
    ["can come with the new URL, in any order", "AUTH=new\nURL=http://door.example:8080/", "other", "new"],
  ])("%s", (_title, commands, server, expected) => {
    const site = twoServers(`URL=http://192.168.7.191/\nAUTH=${TOKEN}`).command(commands).wait(500).clear();
    site.tap().boot();
    expect(credentialsIn(site[server])).toEqual([expected, expected]);
  });

  test("says when it is cleared", () => {
    const site = twoServers(`URL=http://192.168.7.191/\nAUTH=${TOKEN}`).command(
      "URL=http://192.168.7.20:8080/",
    );
    expect(site.log).toEqual([expect.stringContaining("AUTH is cleared")]);
  });

  test("comes back with the old URL when a trial is undone", () => {
    const site = twoServers(`URL=http://192.168.7.191/\nAUTH=${TOKEN}`).command("NTRIAL=5");
    site.other.answers.other = { status: 401 };
    site.command("URL=http://door.example:8080/").wait(7000).clear().tap();
    expect(new Set(credentialsIn(site.other))).toEqual(new Set([undefined]));
    expect([site.sent("CO"), credentialsIn(site.server)]).toEqual([[UID], [TOKEN]]);
  });

  test("that is put right has a refused PU sent again at once", () => {
    const site = runningSite();
    site.server.answers.PU = ({ text }) => (text.includes(TOKEN) ? "RLY=1" : { status: 401 });
    site.boot().clear().console(`AUTH=${TOKEN}`);
    expect(credentialsIn(site.server)).toEqual([TOKEN]);
  });
});

test("the long settings are refused before they can overfill the record, and what fits is stored", () => {
  const site = runningSite();
  const set = (name, length) => (
    site.board.typeLine(`${name}=${"A".repeat(length)}`),
    site.wait(300).seen("console").at(-1).text
  );
  expect([set("AUTH", 560), set("TLSCA", 440)]).toEqual([
    expect.stringMatching(/^ok/),
    expect.stringMatching(/^ok/),
  ]);
  expect(set("TLSCA2", 1)).toContain("1000 characters in all");
  expect(site.wait(1000).boot().settings().TLSCA).toHaveLength(440);
});
