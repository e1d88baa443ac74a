// A download and the server's requests share the reader's one TLS connection.
const { certificate } = require("#support/certificates");
const { failureOf, FILES, FileServer, NEW, newImage, nextPowerUp } = require("#support/file-server");
const { CA, HOST, SecureServer, secureSite } = require("#support/https");
const { between } = require("#support/network");
const { tapThroughDownload } = require("#support/update-door");
const { publicKey } = require("#support/updates");

const OTHER = "files.example";
const offerAt = (host) => `UPDATE=${NEW},https://${host}/firmware/`;

function siteWith(image = newImage(), otherCertificate = certificate({ hosts: [OTHER], issuer: CA })) {
  const site = secureSite({ updateKey: publicKey, settings: ["AUTH=Bearer s3cret"] }).play(
    `dns ${OTHER} ${FILES}`,
  );
  const other = new SecureServer(site.board, FILES);
  other.use(otherCertificate);
  site.files = new FileServer(site, image);
  for (const server of [site.server, other]) site.files.serveFrom(server);
  return site;
}

test.each([
  [HOST, true],
  [OTHER, false],
])("a reply by HTTPS starts an update from %s, which gets the token: %s", (host, getsToken) => {
  const site = siteWith().command(offerAt(host));
  expect(nextPowerUp(site).ver).toBe(NEW);
  expect(site.files.requests.map(({ text }) => text.includes("s3cret"))).toEqual([getsToken, getsToken]);
});

test("the token never goes by plain HTTP, even to the server's own host", () => {
  const site = siteWith().command(`UPDATE=${NEW},http://${HOST}/`).wait(500);
  expect(site.plainServer.requests[0].text).not.toContain("s3cret");
});

test("the server's open connection does not vouch for another name at its address", () => {
  const site = siteWith().play(`dns ${OTHER} 192.168.7.191`, "wait 1ms").command(offerAt(OTHER));
  expect([failureOf(site), site.files.requests]).toEqual([expect.stringContaining(`not for ${OTHER}`), []]);
});

test("a file server that cannot prove who it is gets no request", () => {
  const site = siteWith(undefined, certificate({ hosts: [OTHER] })).command(offerAt(OTHER));
  expect([failureOf(site), site.files.requests]).toEqual([expect.stringContaining("certificate"), []]);
});

test.each([HOST, OTHER])("during a download from %s, every tap is sent once, and opens the door", (host) => {
  const { site, waitsMs, lengthsMs } = tapThroughDownload({
    programBytes: 100_000,
    siteWith: (image) => siteWith(image),
    prepare: () => offerAt(host),
  });
  expect([site.server.of("CO").length, lengthsMs]).toEqual([
    waitsMs.length,
    waitsMs.map(() => between(998, 1002)),
  ]);
  expect(Math.max(...waitsMs)).toBeLessThan(1000);
});

test("a CK that came by HTTPS outranks NTP", () => {
  const site = secureSite({ settings: ["NTP=192.168.7.1"] }).command("CK=2027-05-05 12:00:00");
  expect(site.status("clock")).toMatch(/^2027-05-05 [\d:]+$/);
});
