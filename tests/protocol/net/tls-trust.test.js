const { siteWithSecureServer } = require("#support/https");
const { expectedOf, PUBLIC_ROOTS, TRUST_CASES, tryTrust } = require("#support/trust-cases");

const publicRoots = PUBLIC_ROOTS.map(({ pem }) => pem);

test.each(TRUST_CASES)("the reader %s", (_title, trustCase) => {
  const site = siteWithSecureServer({ publicRoots }).boot();
  expect(tryTrust(site, trustCase)).toEqual(expectedOf(trustCase));
});
