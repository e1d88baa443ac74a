// A web server with TLS and keep-alive on the virtual LAN, and a reader that is set to use it.
const { TlsEnd } = require("#sim/tls/tls-end");
const { certificate } = require("./certificates");
const { OrbitServer } = require("./orbit-server");
const { Site } = require("./site");

const HOST = "door.example";
const SERVER_URL = `https://${HOST}/api/door`;
const CA = certificate({ name: "Site CA" });
const OWN = certificate({ hosts: [HOST], issuer: CA });

const response = (body, status = 200) =>
  `HTTP/1.1 ${status} Status\r\nDate: Sun, 04 Jan 2026 09:12:36 GMT\r\nServer: Apache/2.4.62 (Debian)\r\n` +
  `Content-Length: ${body.length}\r\nContent-Type: text/html; charset=UTF-8\r\n\r\n${body}`;

/**
 * Answers are as OrbitServer's, but `then` is "keep" unless it says "close" or "reset", and "hang" sends nothing.
 * Each of an answer's `packets` is a record.
 */
class SecureServer extends OrbitServer {
  /** `{ isResumed, servername }` for each handshake that ended. */
  handshakes = [];
  /** `{ close(), reset(), send(text), isOpen }` for each connection. */
  connections = [];
  /** Closes a connection that has been idle for this long. */
  keepAliveMs = Infinity;
  /** False to close with a bare FIN. */
  saysGoodbye = true;
  /** Changes the bytes that leave. */
  tamper = (bytes) => bytes;

  constructor(board, address = "192.168.7.191", port = 443) {
    super(board, address, port);
    this.use(OWN);
    this.host.services.set(port, (caller) => {
      if (this.mode === "refuse") caller.refuse();
      if (this.mode === "accept") this.#serve(caller.accept(), caller.port);
    });
  }

  /** As a restart does, this forgets every session. `options` are Node's. */
  use({ chain, keyPem }, options = {}) {
    this.context = { cert: chain, key: keyPem, sessionIdContext: `${Math.random()}`, ...options };
  }

  #serve(tcp, port) {
    const tls = new TlsEnd({ isServer: true, context: this.context });
    let text = "";
    let idle;
    const step = (input) => {
      const report = tls.step(input);
      tcp.write(this.tamper(report.output));
      return report;
    };
    const end = (saysGoodbye, endTcp) => {
      if (!connection.isOpen) return;
      connection.isOpen = false;
      const { output } = tls.step({ closes: true });
      if (saysGoodbye) tcp.write(output);
      endTcp();
    };
    const connection = {
      isOpen: true,
      send: (plain) => connection.isOpen && step({ plain: Buffer.from(plain, "latin1") }),
      close: () => end(this.saysGoodbye, () => tcp.finish()),
      reset: () => end(false, () => tcp.reset()),
      rest: () => {
        if (this.keepAliveMs < Infinity)
          idle = this.board.clock.after(1000 * this.keepAliveMs, connection.close);
      },
    };
    this.connections.push(connection);
    tcp.events.onPeerFinished = connection.close;
    tcp.events.onData = (received) => {
      if (!connection.isOpen) return;
      const { opened, plain, error, isClosed } = step({ received });
      if (opened) this.handshakes.push({ isResumed: opened.isResumed, servername: opened.servername });
      if (error || isClosed) return end(false, () => tcp.finish());
      text += Buffer.from(plain).toString("latin1");
      if (!text.endsWith("\r\n\r\n")) return;
      idle?.cancel();
      this.#answer(connection, this.answerTo(text, port));
      text = "";
    };
  }

  #answer(connection, { body = "", status, raw = response(body, status), packets = [raw], ...rest }) {
    const { delayMs = 0, gapMs = 0, then = "keep" } = rest;
    const sendFrom = (index) => {
      if (index === packets.length) return connection[then === "keep" ? "rest" : then]();
      connection.send(packets[index]);
      this.board.clock.after(1000 * gapMs, () => sendFrom(index + 1));
    };
    if (then !== "hang") this.board.clock.after(1000 * delayMs, () => sendFrom(0));
  }
}

/** A reader that has not been told of its server yet, which grants every card for a second. */
function siteWithSecureServer({ answers, ...options } = {}) {
  const site = new Site({ ...options, answers: { PU: "HB=0" } });
  site.plainServer = site.server;
  site.server = new SecureServer(site.board);
  site.server.answers = { PU: "RLY=1", CO: "GRNT=01", ...answers };
  site.hardware.lan.dns.setRecord(HOST, "192.168.7.191");
  return site;
}

/** Types these settings, and restarts the reader with them. It has had its PU answered, and sends no heartbeats. */
function secureSite({ settings = [], ...options } = {}) {
  const site = siteWithSecureServer(options).boot();
  for (const line of [`URL=${SERVER_URL}`, `TLSCA=${CA.base64}`, ...settings]) site.console(line);
  site.wait(500).boot();
  site.until(() => site.server.of("PU").length > 0).wait(1500);
  site.server.handshakes.length = site.plainServer.requests.length = 0;
  return site.clear();
}

module.exports = { CA, HOST, OWN, SERVER_URL, SecureServer, response, secureSite, siteWithSecureServer };
