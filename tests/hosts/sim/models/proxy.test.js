const { followStreams } = require("#sim/models/lan/tcp-streams");
const { simulate } = require("#support/command");
const { between } = require("#support/network");
const { block } = require("#support/orbit-server");
const { CARD, runningSite } = require("#support/site");

const PING = ["ping icmp", "wait 200ms"];
const TAP = [`tap ${CARD}`, "wait 3s"];

const statusesOf = (site) => site.seen("reply").map(({ status }) => status);
const cmdsOf = (site) => site.server.requests.map(({ cmd }) => cmd);
const replyMsOf = (site) => site.seen("reply")[0].t - site.seen("request")[0].t;

describe("a slow server", () => {
  test("has the request at once, and its reply comes late until the delay is ended", () => {
    const site = runningSite().play("server delay 2.5s", ...TAP);
    expect(site.server.requests[0].t - site.seen("request")[0].t).toBeLessThan(2);
    expect([replyMsOf(site), site.pulses("relay").length]).toEqual([between(2500, 2505), 1]);
    expect(replyMsOf(site.clear().play("server delay 0s", ...PING))).toBeLessThan(5);
  });

  test("may be slow for one kind of request, or for all but one", () => {
    const site = runningSite();
    const delays = () => [PING, TAP].map((lines) => Math.round(replyMsOf(site.clear().play(...lines)) / 50));
    site.play("server delay 100ms co");
    expect(delays()).toEqual([0, 2]);
    site.play("server delay 50ms");
    expect(delays()).toEqual([1, 1]);
    site.play("server delay 0s CO");
    expect(delays()).toEqual([1, 0]);
  });

  test("still sends a reply in pieces whole, before its reset", () => {
    const packets = ["HTTP/1.0 200 OK\r\n\r\n", "x".repeat(2500), block("GRNT=01")];
    const site = runningSite({ answers: { CO: { packets, then: "reset" } } });
    expect(site.play("server delay 1s", ...TAP).pulses("relay")).toHaveLength(1);
  });

  test("that refuses connections is still seen to refuse them", () => {
    const site = runningSite();
    site.server.mode = "refuse";
    expect(site.play("server delay 1s", ...PING).seen("request")).toEqual([]);
  });
});

describe("a given status", () => {
  test("answers in the server's place until it is turned off, whatever server accept says", () => {
    const site = runningSite().play("server status 429", "server accept", ...PING);
    expect([statusesOf(site), cmdsOf(site)]).toEqual([[429], []]);
    site.clear().play("server status off", ...PING);
    expect([statusesOf(site), cmdsOf(site)]).toEqual([[200], ["PG"]]);
  });

  test("for one kind of request lets the others through, and may be slow too", () => {
    const site = runningSite().play("server status 503 PG", "server delay 100ms PG", ...PING, ...TAP);
    expect([statusesOf(site), cmdsOf(site)]).toEqual([[503, 200], ["CO"]]);
    expect([replyMsOf(site), site.pulses("relay").length]).toEqual([between(100, 105), 1]);
  });

  test("takes its share, the same for the same seed", () => {
    const pings = Array(40).fill(PING).flat();
    const draw = (seed) =>
      statusesOf(runningSite().play(`lan seed ${seed}`, "server status 404 PG 30%", ...pings));
    const statuses = draw(7);
    expect([statuses.length, statuses.filter((status) => status === 404).length]).toEqual([
      40,
      between(6, 18),
    ]);
    expect(draw(7)).toEqual(statuses);
    expect(draw(8)).not.toEqual(statuses);
  });

  test("says where to go if it is a redirect", () => {
    const site = runningSite();
    const replies = [];
    const onText = (text, direction) => direction === "to reader" && replies.push(text);
    site.hardware.lan.sniffers.push(followStreams(() => ({ onText })));
    site.play("server status 301", ...PING, "server status 404", ...PING);
    expect(replies[0]).toMatch(
      /^HTTP\/1.1 301 .*\r\nLocation: https:\/\/[\w.]+\/orbit.php\?cmd=PG\S*\r\n\r\n$/s,
    );
    expect(replies[1]).toBe("HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
  });

  test("needs no server, and the trace names a request that has none to go to", async () => {
    const { events } = await simulate(`server status 503 PU\nwait 1s\ntap ${CARD}`);
    expect(events).toContainEqual(expect.objectContaining({ event: "reply", status: 503 }));
    expect(events).toContainEqual(expect.objectContaining({ event: "nohost", address: "192.168.7.191:80" }));
  });
});

test("a hanging server takes the request and never answers, and leaves nothing open", () => {
  const site = runningSite().play("server status 500 PG", "server hang PG", ...PING, ...TAP, "wait 5s");
  expect([site.seen("request").length, statusesOf(site), cmdsOf(site)]).toEqual([2, [200], ["CO"]]);
  expect(site.hardware.lan.proxy.readerPorts).toEqual([]);
  expect(statusesOf(site.clear().play("server hang off", ...PING))).toEqual([500]);
});
