// X.509 certificates (RFC 5280), made on the spot with Node's crypto, with any dates and faults that a test wants.
const { createHash, generateKeyPairSync, sign } = require("node:crypto");

const KEYS = {
  p256: ["ec", { namedCurve: "P-256" }],
  p384: ["ec", { namedCurve: "P-384" }],
  rsa1024: ["rsa", { modulusLength: 1024 }],
  rsa: ["rsa", { modulusLength: 2048 }],
  rsa4096: ["rsa", { modulusLength: 4096 }],
};
const SIGNATURES = {
  "ec sha1": "06072a8648ce3d0401",
  "ec sha256": "06082a8648ce3d040302",
  "ec sha384": "06082a8648ce3d040303",
  "rsa sha256": "06092a864886f70d01010b0500",
};
const USES = { server: "06082b06010505070301", client: "06082b06010505070302" };

const hex = (text) => Buffer.from(text, "hex");

function der(tag, ...parts) {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const sequence = (...parts) => der(0x30, ...parts);
const nameOf = (text) => sequence(der(0x31, sequence(hex("0603550403"), der(0x0c, Buffer.from(text)))));
const timeOf = (day) => der(0x17, Buffer.from(`${day.slice(2).replaceAll("-", "")}000000Z`));
const extension = (id, content) => sequence(hex(`0603551d${id}`), der(0x04, content));
const otherName = (name) =>
  /^[\d.]+$/.test(name) ? der(0x87, Buffer.from(name.split(".").map(Number))) : der(0x82, Buffer.from(name));

let serial = 0;

/**
 * With `hosts` it is a server's, and otherwise a CA's. With no `issuer` it signs itself. `keysOf` is another
 * certificate, whose keys it shares. `chain` is in PEM, and has all but the root.
 */
function certificate({
  name,
  hosts,
  issuer,
  key = "p256",
  keysOf,
  hash = "sha256",
  use = "server",
  ...dates
}) {
  const { from = "2020-01-01", to = "2049-01-01" } = dates;
  const { publicKey, privateKey } = keysOf ?? generateKeyPairSync(...KEYS[key]);
  const spki = publicKey.export({ type: "spki", format: "der" });
  const own = { name: name ?? `Certificate ${serial}`, publicKey, privateKey };
  const signer = issuer ?? own;
  const algorithm = sequence(hex(SIGNATURES[`${signer.privateKey.asymmetricKeyType} ${hash}`]));
  const extensions = hosts
    ? [extension("11", sequence(...hosts.map(otherName))), extension("25", sequence(hex(USES[use])))]
    : [extension("13", sequence(hex("0101ff")))];
  const signed = sequence(
    ...[hex("a003020102"), der(0x02, Buffer.of(1, ++serial >> 8, serial & 0xff)), algorithm],
    ...[nameOf(signer.name), sequence(timeOf(from), timeOf(to)), nameOf(own.name), spki],
    der(0xa3, sequence(...extensions)),
  );
  const raw = sequence(signed, algorithm, der(0x03, Buffer.of(0), sign(hash, signed, signer.privateKey)));
  const lines = raw.toString("base64").replace(/.{1,64}/g, "$&\n");
  const pem = `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
  return {
    ...{ ...own, issuer, pem },
    chain: pem + (issuer?.issuer ? issuer.chain : ""),
    keyPem: privateKey.export({ type: "pkcs8", format: "pem" }),
    /** As TLSCA takes it. */
    base64: spki.toString("base64"),
    digest: createHash("sha256").update(spki).digest("hex").toUpperCase(),
    /** As ESP-IDF's bundle holds it. */
    bundled: [nameOf(own.name), spki],
  };
}

module.exports = { certificate };
