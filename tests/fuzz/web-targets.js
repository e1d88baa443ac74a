// URLs, credentials, TLS handshakes, and the ends of replies on a kept connection.
const assert = require("node:assert");
const { parseUrl } = require("../../dist/node/protocol/net/url");
const { certificate } = require("#support/certificates");
const { CA, HOST, OWN, response, secureSite } = require("#support/https");
const { block } = require("#support/orbit-server");
const { runningSite } = require("#support/site");

const TARGETS = ["/api/door", ":80/a/b.php?site=7&k=%2F", "?x=[1]", "/", "/a%20b/?"];
const HEADER = /^(Host: [\w.:-]+|User-Agent: ORBIT-HTTP-CLIENT|Authorization: [ -~]+|Connection: close)$/;

function assertOpens(site) {
  site.clear().server.answers = { PU: "RLY=1", CO: "GRNT=01" };
  site.tap("classic1k:00DECADE").wait(4000);
  assert.deepEqual(site.lengths("relay"), [1000], `it did not recover: ${site.log.join("; ")}`);
}

/** Whatever the parser takes, Node's own reads as the same place. */
function url(dice) {
  for (let left = 500; left > 0; left--) {
    const good =
      dice.pick(["http://", "HTTPS://"]) + dice.pick([HOST, "10.1.2.3", "A.b."]) + dice.pick(TARGETS);
    const parsed = parseUrl(dice.mutateText(good, 300));
    if (!parsed) continue;
    assert.deepEqual(parseUrl(parsed.text), parsed);
    assert.match(parsed.text, /^[!-~]+$/);
    // Node reads some names as numbers in hex, or as Punycode.
    if (/(^|\.)(0x|xn--)/.test(parsed.host)) continue;
    assert.equal(new URL(parsed.text).origin, parsed.origin);
  }
  return 500;
}

/** Nothing typed can break out of the request line or of a header. */
function requestHead(dice) {
  const site = runningSite({ seed: dice.seed }).command("HB=0\nPBKT=1000");
  for (let left = 12; left > 0; left--) {
    site.console(`URL=http://192.168.7.191${dice.mutateText(dice.pick(TARGETS), 300)}`);
    site.console(`AUTH=${dice.mutateText("Bearer a.B-c_d=", 700)}`);
    site.wait(200).tap().wait(1200);
  }
  for (const { text } of site.server.requests) {
    const [line, ...headers] = text.slice(0, -4).split("\r\n");
    assert.match(line, /^GET \/[!"$-~]*& HTTP\/1\.[01]$/);
    for (const header of headers) assert.match(header, HEADER);
  }
  site.console("URL=");
  assertOpens(site.wait(30_000));
  return 24;
}

/** However the reply before it was framed, a tap gets its own answer or none. */
function replyEnd(dice) {
  const site = secureSite({ seed: dice.seed }).command("PBKT=1000");
  const decoy = response(block("GRNT=01"));
  const body = block("HB=0") + decoy;
  const responses = [
    response(body),
    `HTTP/1.1 103 Hints\r\n\r\n${response(body, 404)}`,
    `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${body.length.toString(16)};x\r\n${body}\r\n0\r\nA: b\r\n\r\n`,
  ];
  site.server.answers.CO = "DENY";
  for (let left = 12; left > 0; left--) {
    const raw = dice.mutateText(dice.pick(responses), 3000) || "-";
    const cut = dice.below(raw.length);
    site.server.answers.PG = {
      packets: [raw.slice(0, cut), raw.slice(cut)].filter(Boolean),
      gapMs: dice.below(3),
    };
    site.board.ping("icmp");
    site
      .wait(150 + dice.below(30))
      .clear()
      .tap();
    // A mutation can make the decoy the ping's own reply, but that grant is cleared by now.
    assert.deepEqual(site.pulses("relay"), [], `a tap took the rest of ${JSON.stringify(raw)} for its reply`);
    assert.equal(site.wait(1100).sent("CO").length, 1, `after ${JSON.stringify(raw)}: ${site.log}`);
  }
  assertOpens(site.wait(30_000));
  return 12;
}

/** A stranger, whose every flight may be changed, gets no request. Returns how many were changed. */
function spoilHandshakes(site, dice, count) {
  const { server } = site;
  const stranger = certificate({
    hosts: [HOST],
    issuer: certificate({ issuer: certificate({ name: CA.name }) }),
  });
  let spoilt = 0;
  server.use({ ...stranger, chain: stranger.chain + CA.pem });
  server.tamper = (bytes) => {
    if (bytes.length === 0 || dice.oneIn(4)) return bytes;
    spoilt++;
    return dice.oneIn(2) ? dice.scratch(bytes) : dice.mutate(bytes, 6000);
  };
  for (const connection of server.connections) connection.close();
  site.wait(2000).clear();
  for (let left = count; left > 0; left--) {
    site.board.ping("icmp");
    site.wait(dice.pick([20, 1500, 1500]));
    for (const connection of server.connections.splice(0)) connection[dice.pick(["close", "reset"])]();
    site.wait(300);
  }
  assert.deepEqual([server.requests, site.seen("reset")], [[], []]);
  server.use(OWN);
  server.tamper = (bytes) => bytes;
  site.wait(15_000);
  return spoilt;
}

function handshake(dice) {
  const site = secureSite({ seed: dice.seed });
  const count = spoilHandshakes(site, dice, 10);
  assertOpens(site);
  return count;
}

module.exports = { targets: { url, requestHead, replyEnd, handshake }, spoilHandshakes };
