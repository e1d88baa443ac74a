// A web server of files on the virtual LAN, with the habits of real ones.
const { signedImage, publicKey } = require("./updates");
const { startSigning } = require("./signing");
const { runningSite } = require("./site");

const FILES = "192.168.7.12";
const NEW = "9.1.0";
const OFFER = `UPDATE=${NEW},http://${FILES}/firmware/`;

const inChunks = (body, size) => {
  const chunks = [];
  for (let at = 0; at < body.length; at += size) chunks.push(body.subarray(at, at + size));
  const framed = chunks.flatMap((chunk) => [`${chunk.length.toString(16)};x=y\r\n`, chunk, "\r\n"]);
  return Buffer.concat([...framed, "0\r\n\r\n"].map((part) => Buffer.from(part)));
};

class FileServer {
  /** `{ t, target, range, text }` for each request. */
  requests = [];
  knowsRanges = true;
  /** The most that one 206 holds. */
  longestPart = Infinity;
  /** "length", "chunks" or "close": how the reader learns where the body ends. */
  framing = "length";
  /** Takes the response and the request, and returns what is sent in its place. */
  rewrite = (response) => response;
  /** "close", "reset" or "hang". */
  then = "close";

  constructor(site, file, address = FILES) {
    this.site = site;
    this.file = file;
    site.hardware.lan.host(address).services.set(80, (caller) => {
      const connection = caller.accept();
      let text = "";
      connection.events.onPeerFinished = () => connection.reset();
      connection.events.onData = (data) => {
        text += Buffer.from(data).toString("latin1");
        if (!text.endsWith("\r\n\r\n")) return;
        const request = this.hear(text);
        const response = Buffer.from(this.rewrite(this.responseTo(request), request), "latin1");
        if (response.length > 0) connection.write(response);
        if (this.then === "close") connection.finish();
        if (this.then === "reset") connection.events.onDrained = () => connection.reset();
      };
    });
  }

  hear(text) {
    const range = /Range: bytes=(\d+)-(\d+)/.exec(text).slice(1).map(Number);
    this.requests.push({ t: this.site.now, target: text.split(" ")[1], range, text });
    return this.requests.at(-1);
  }

  /** Has a SecureServer serve the file as well. */
  serveFrom(server) {
    server.answers.other = ({ cmd, text }) =>
      cmd ? "" : { raw: this.responseTo(this.hear(text)).toString("latin1") };
  }

  responseTo({ range: [first, last] }) {
    const { file, knowsRanges, framing } = this;
    if (knowsRanges && first >= file.length) return Buffer.from("HTTP/1.1 416 Range Not Satisfiable\r\n\r\n");
    const body = knowsRanges ? file.subarray(first, Math.min(last + 1, first + this.longestPart)) : file;
    const head = [
      knowsRanges ? "HTTP/1.1 206 Partial Content" : "HTTP/1.0 200 OK",
      `Content-Security-Policy: ${"default-src 'none'; ".repeat(20)}`,
      knowsRanges && `content-range: bytes ${first}-${first + body.length - 1}/${file.length}`,
      framing === "length" && `Content-Length: ${body.length}`,
      framing === "chunks" && "Transfer-Encoding: chunked",
    ];
    const headers = Buffer.from(`${head.filter(Boolean).join("\r\n")}\r\n\r\n`);
    return Buffer.concat([headers, framing === "chunks" ? inChunks(body, 3001) : body]);
  }
}

let usualImage;
const newImage = () => (usualImage ??= signedImage({ version: NEW }));

/** A reader that signs, beside a file server that has this image. */
function siteWithFiles(image = newImage(), options = {}) {
  const site = startSigning(runningSite({ updateKey: publicKey, ...options }));
  site.files = new FileServer(site, image);
  return site;
}

/** Waits for the next PU, and returns its fields. */
function nextPowerUp(site, withinMs = 120_000) {
  const count = site.server.of("PU").length;
  return site
    .until(() => site.server.of("PU").length > count, withinMs)
    .server.of("PU")
    .at(-1).query;
}

/** Waits for a heartbeat that tells of a failure, and returns its reason. */
function failureOf(site, withinMs = 10_000) {
  const find = () => site.server.requests.find(({ query }) => query.upstate === "failed");
  site.until(find, withinMs);
  return find().query.upnote;
}

module.exports = { FileServer, FILES, NEW, OFFER, failureOf, newImage, nextPowerUp, siteWithFiles };
