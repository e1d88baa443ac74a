// A server's side of signed exchanges, from docs/signing.md and Node's own crypto.
const { createCipheriv, createHmac } = require("node:crypto");
const { block } = require("./orbit-server");

const KEY = "A1".repeat(16) + "5E".repeat(16);

const hmac = (key, text) =>
  createHmac("sha256", Buffer.from(key, "hex")).update(text, "latin1").digest("hex");

function isSignedWith(key, { line }) {
  const [, signed, signature] = /\?(.*&)sig=([0-9A-F]{64})& /.exec(line) ?? [];
  return signature?.toLowerCase() === hmac(key, `request\n${signed}`);
}

/** What goes between the tags. */
function signed(request, commands, key = KEY) {
  const rest = `\n${commands}`;
  return `SIG=${hmac(key, `reply\n${request.query.sig}${rest}`)}${rest}`;
}

function encrypted(line, key = KEY) {
  const iv = Buffer.from(hmac(key, line), "hex").subarray(0, 16);
  const cipher = createCipheriv("aes-256-cbc", Buffer.from(hmac(key, "encrypt\n"), "hex"), iv);
  return `ENC=${Buffer.concat([iv, cipher.update(line), cipher.final()]).toString("hex")}`;
}

/** Gives the reader the key at its console, and has the server sign with whichever of `server.keys` fits. */
function startSigning(site) {
  const { server } = site;
  server.keys = [KEY];
  server.sign = (request, commands) => {
    const key = server.keys.find((each) => isSignedWith(each, request));
    return key ? { body: block(signed(request, commands, key)) } : { status: 403 };
  };
  site.console(`SKEY=${KEY}`);
  return site.wait(500).clear();
}

module.exports = { KEY, hmac, isSignedWith, signed, encrypted, startSigning };
