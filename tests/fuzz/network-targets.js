// Each target plays one episode on the virtual board, throws if the reader misbehaves, and returns how many inputs it made.
const assert = require("node:assert");
const { block, OrbitServer, page } = require("#support/orbit-server");
const { runningSite } = require("#support/site");
const { publicKey, signedImage } = require("#support/updates");
const { anyCommand } = require("./commands");
const { assertRecovers } = require("./recovery");

/** Mutates some of the datagrams on their way to the reader, until `stop`. */
function meddle(site, dice, isChosen, oneIn = 2) {
  const meddling = { count: 0, stop: () => (site.hardware.lan.loses = () => false) };
  site.hardware.lan.loses = (packet, way) => {
    if (way !== "to reader" || !isChosen(packet) || !dice.oneIn(oneIn)) return false;
    // DHCP's options lie behind 240 bytes that are mostly unused.
    const kept = packet.fromPort === 67 && !dice.oneIn(4) ? 240 : 0;
    packet.data = new Uint8Array(
      Buffer.concat([packet.data.subarray(0, kept), dice.mutate(packet.data.subarray(kept), 1200)]),
    );
    meddling.count++;
    return false;
  };
  return meddling;
}

function reply(dice) {
  const site = runningSite({ seed: dice.seed });
  let count = 0;
  // Until a command takes the server out of reach.
  for (let heard = -1; count < 20 && heard !== site.server.requests.length; count++) {
    heard = site.server.requests.length;
    const body = block(
      Array.from({ length: 1 + dice.below(6) }, () => anyCommand(dice)).join(dice.pick(["\n", "\t", " "])),
    );
    const answer = { body: dice.oneIn(2) ? dice.mutateText(body, 6000) : body };
    site.server.answers = { [dice.pick(["PG", "CO"])]: answer };
    site
      .play("ping icmp")
      .tap(dice.pick(["classic1k:0E980F53", "ntag213:04A1B2C3D4E580", "desfire:04A1B2C3D4E581"]), 100)
      .wait(2500);
  }
  assertRecovers(site, { needsFactorySettings: true });
  return count;
}

function consoleLine(dice) {
  const site = runningSite({ seed: dice.seed });
  for (let left = 40; left > 0; left--) {
    const line = dice.oneIn(4) ? dice.pick(["status", "show", "log", "help", "help UI"]) : anyCommand(dice);
    site.console(dice.oneIn(2) ? dice.mutateText(line, 900) : line);
  }
  assertRecovers(site.tap().wait(40_000), { needsFactorySettings: true });
  return 40;
}

function http(dice) {
  const site = runningSite({ seed: dice.seed }).command("HB=0");
  const grant = block("GRNT=01");
  const responses = [
    page(grant),
    page(grant, 500),
    `HTTP/1.1 200 OK\r\nContent-Length: ${grant.length}\r\n\r\n${grant}`,
    `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n7;x=y\r\n<ORBIT>\r\nf\r\nGRNT=01</ORBIT>\r\n0\r\n\r\n`,
  ];
  for (let left = 25; left > 0; left--) {
    const raw = dice.mutateText(dice.pick(responses), 20_000);
    const cut = dice.below(raw.length);
    const packets = [raw.slice(0, cut), raw.slice(cut)].filter(Boolean);
    site.clear().server.answers.CO = {
      packets,
      gapMs: 2,
      then: dice.pick(["close", "close", "reset", "hang"]),
    };
    site.tap(undefined, 60).wait(7000).command("DENY");
    const couldGrant = /HTTP\/[\d.]+ 2\d\d[^]*<ORBIT>[^]*GRNT[^]*<\/ORBIT>/i.test(raw);
    assert(couldGrant || site.pulses("relay").length === 0, `it opened for ${JSON.stringify(raw)}`);
    assert(site.server.of("CO").length <= 1, `it sent a tap twice for ${JSON.stringify(raw)}`);
  }
  assertRecovers(site);
  return 25;
}

function dhcp(dice) {
  const site = runningSite({ seed: dice.seed }).command("DHCP=1\nHB=0").wait(500);
  const meddling = meddle(site, dice, ({ fromPort }) => fromPort === 67);
  // A mutant may well be a good lease of a useless address, for ever. A new link has that checked.
  for (let left = 10; left > 0; left--) site.play("cable out", "wait 3s", "cable in", "wait 70s");
  meddling.stop();
  assertRecovers(site.boot());
  return meddling.count;
}

function dns(dice) {
  const site = runningSite({ seed: dice.seed });
  const { dns: server } = site.hardware.lan;
  server.setRecord("door.example.com", "192.168.7.191", 1);
  site.command("HB=2\nDNS=1\nWN=door.example.com").wait(500);
  const meddling = meddle(site, dice, ({ fromPort }) => fromPort === 53, 1);
  for (let left = 4; left > 0; left--) site.boot().wait(60_000);
  meddling.stop();
  assertRecovers(site.boot());
  return meddling.count;
}

function ping(dice) {
  const site = runningSite({ seed: dice.seed });
  const stranger = new OrbitServer(site.board, "192.168.7.9").host;
  const meddling = meddle(site, dice, ({ kind }) => kind === "icmp", 1);
  for (let left = 60; left > 0; left--) {
    const host = dice.pick([site.server.host, stranger]);
    site.board.ping("icmp", host);
    if (dice.oneIn(3)) host.connect("192.168.7.200", 6320).write(dice.bytes(1 + dice.below(3000)));
    site.wait(dice.pick([0, 1, 300]));
  }
  meddling.stop();
  assertRecovers(site);
  return meddling.count;
}

let image;

/** The reader ends up running the old version, or the new if `mayInstall`. */
function offer(dice, makeImage, mayInstall, prepare) {
  const site = runningSite({ seed: dice.seed, updateKey: publicKey });
  site.hardware.lan.tftp.files.set(
    "perigee-sim.bin",
    makeImage((image ??= signedImage({ version: "9.0.0" }))),
  );
  const meddling = prepare?.(site);
  site.hardware.jumper = "bl";
  site.boot().hardware.jumper = "none";
  site.until(() => site.server.of("PU").length > 0, 700_000);
  assert.deepEqual(site.pulses("relay"), []);
  assert(mayInstall || site.server.of("PU")[0].query.ver !== "9.0.0", "it installed a changed image");
  meddling?.stop();
  assertRecovers(site);
  return meddling?.count ?? 1;
}

function tftp(dice) {
  // Options, errors and first blocks need a high rate, and whole transfers a low one.
  const isTftp = ({ kind, fromPort }) => kind === "udp" && fromPort !== 67;
  return offer(
    dice,
    (good) => good,
    true,
    (site) => meddle(site, dice, isTftp, dice.pick([1, 2, 30])),
  );
}

function updateImage(dice) {
  const change = (good) => {
    const changed = dice.oneIn(2) ? dice.scratch(good, 150) : dice.mutate(good, 200_000);
    return changed.equals(good) ? good.subarray(1) : changed;
  };
  return offer(dice, change, false);
}

module.exports = { reply, console: consoleLine, http, dhcp, dns, ping, tftp, image: updateImage };
