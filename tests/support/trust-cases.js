// Servers that a reader must trust or refuse. The virtual board and the ESP32's own C get the same ones.
const { certificate } = require("./certificates");
const { CA, HOST, OWN } = require("./https");

const hosts = [HOST];
const ROOT = certificate({ name: "Public Root", key: "p384", hash: "sha384" });
const RSA_ROOT = certificate({ name: "Public RSA Root", key: "rsa" });
const PUBLIC_ROOTS = [RSA_ROOT, ROOT];
const INTERMEDIATE = certificate({ issuer: ROOT, hash: "sha384" });
const PUBLIC = certificate({ hosts, issuer: INTERMEDIATE });
const STRANGER = certificate({ name: "Another CA" });
const SELF_SIGNED = certificate({ hosts, to: "2021-01-01" });

const site = `TLSCA=${CA.base64}`;
const byCa = (options) => certificate({ hosts, issuer: CA, ...options });
const sending = (own, ...more) => ({ ...own, chain: own.chain + more.map(({ pem }) => pem).join("") });
const NOW = "CK=2030-06-15 12:00:00";

/** The title, the settings, the server's certificate, what the reader says if it refuses, and the server's options. */
const TRUST_CASES = [
  ["a public root, through an intermediate", [], PUBLIC],
  ["an RSA chain", [], certificate({ hosts, issuer: RSA_ROOT, keysOf: RSA_ROOT })],
  [
    "a root that is also sent cross-signed by an unknown one that has expired",
    [NOW],
    sending(PUBLIC, certificate({ name: ROOT.name, keysOf: ROOT, issuer: STRANGER, to: "2021-01-01" })),
  ],
  ["the site's CA", [site], OWN],
  ["the site's CA, through an intermediate", [site], byCa({ issuer: certificate({ issuer: CA }) })],
  [
    "the second of two CAs, over two lines",
    [`TLSCA=${STRANGER.base64},MFkw`, `TLSCA2=${CA.base64.slice(4)}`],
    OWN,
  ],
  ["a CA by its digest, if the server sends it", [`TLSCA=${CA.digest.toLowerCase()}`], sending(OWN, CA)],
  ["a public root beside the site's CA", [`${site},public`], PUBLIC],
  ["a wildcard", [site], byCa({ hosts: ["*.door.example"] }), undefined, { host: "a.door.example" }],
  ["an address", [site], byCa({ hosts: ["192.168.7.191"] }), undefined, { host: "192.168.7.191" }],
  [
    "a pinned key, whoever issued it and whenever",
    [NOW, `TLSPIN=${CA.digest},${SELF_SIGNED.digest}`],
    SELF_SIGNED,
  ],
  ["an expired certificate while the clock is unset", [site], byCa({ to: "2021-01-01" })],
  [
    "a certificate that is new by UTC, but not by local time",
    [site, "CK=2030-06-15 13:00:00"],
    byCa({ from: "2030-06-16" }),
  ],

  ["another name", [site], byCa({ hosts: ["door.example.net"] }), "is not for door.example"],
  [
    "another name with the pinned key",
    [`TLSPIN=${OWN.digest}`],
    byCa({ hosts: ["a.example"], keysOf: OWN }),
    "is not for",
  ],
  [
    "another address",
    [site],
    byCa({ hosts: ["192.168.7.19"] }),
    "is not for 192.168.7.191",
    { host: "192.168.7.191" },
  ],
  [
    "a wildcard two levels up",
    [site],
    byCa({ hosts: ["*.door.example"] }),
    "is not for",
    { host: "b.a.door.example" },
  ],
  ["a CA that is not public", [], sending(OWN, CA), "unknown issuer"],
  ["a public root once the site has its own CA", [site], PUBLIC, "unknown issuer"],
  ["a chain without its intermediate", [], { ...PUBLIC, chain: PUBLIC.pem }, "send its whole chain"],
  ["a forger with a root's name", [], byCa({ issuer: certificate({ name: ROOT.name }) }), "unknown issuer"],
  [
    "a stranger who sends the CA's certificate too",
    [`TLSCA=${CA.digest}`],
    sending(byCa({ issuer: STRANGER }), CA),
    "unknown issuer",
  ],
  [
    "a certificate that another server has issued",
    [site],
    byCa({ issuer: byCa({ hosts: ["a.example"] }) }),
    "unknown issuer",
  ],
  [
    "another key than the pinned one, from a trusted CA",
    [site, `TLSPIN=${CA.digest}`],
    sending(OWN, CA),
    "not the one in TLSPIN",
  ],
  ["a CA's key that is cut short", [`TLSCA=${CA.base64.slice(0, 100)}`], OWN, "a key in TLSCA is cut short"],
  ["a client's certificate", [site], byCa({ use: "client" }), "not meant for a server"],
  [
    "a signature with SHA-1",
    [site],
    byCa({ hash: "sha1" }),
    "weak key or signature",
    { ciphers: "DEFAULT@SECLEVEL=0" },
  ],
  [
    "an expired certificate",
    [site, NOW],
    byCa({ to: "2030-06-14" }),
    "expired on 2030-06-14, and the reader's clock says 2030-06-15",
  ],
  [
    "an expired intermediate",
    [site, NOW],
    byCa({ issuer: certificate({ issuer: CA, to: "2028-02-29" }) }),
    "expired on 2028-02-29",
  ],
  ["a certificate from the future", [site, NOW], byCa({ from: "2030-06-17" }), "not valid until 2030-06-17"],
  ["TLS 1.3 only", [site], OWN, "TLS 1.3 only", { minVersion: "TLSv1.3" }],
  [
    "no cipher in common",
    [site],
    OWN,
    "must allow ECDHE with AES-GCM",
    { ciphers: "ECDHE-ECDSA-AES128-SHA" },
  ],
];

/** Points a running reader at the server, taps, and returns what came of it. */
function tryTrust(reader, [, settings, own, , { host = HOST, ...options } = {}]) {
  reader.server.use(own, options);
  reader.hardware.lan.dns.setRecord(host, "192.168.7.191");
  for (const line of ["RLY=1", ...settings, `URL=https://${host}/`]) {
    reader.board.typeLine(line);
    reader.wait(150);
  }
  const problems = () => reader.log.filter((line) => line.startsWith("CO to "));
  reader
    .clear()
    .tap()
    .until(() => reader.pulses("relay").length > 0 || problems().length > 0, 8000);
  return {
    opened: reader.pulses("relay").length,
    heard: reader.server.requests.length,
    problem: problems()[0],
  };
}

const expectedOf = ([, , , problem]) =>
  problem
    ? { opened: 0, heard: 0, problem: expect.stringContaining(problem) }
    : { opened: 1, heard: 1, problem };

const titled = TRUST_CASES.map((each) => [`${each[3] ? "refuses" : "trusts"} ${each[0]}`, each]);

module.exports = { PUBLIC_ROOTS, TRUST_CASES: titled, expectedOf, tryTrust };
