const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { PERIGEE, run, scratchFolder } = require("#support/command");
const { requireProgram } = require("#support/programs");

const folder = scratchFolder();
const openssl = (line) => run("openssl", line.split(" "), { cwd: folder.path });
const perigee = (line) => run(process.execPath, [PERIGEE, ...line.split(" ")], { cwd: folder.path });

beforeAll(() => requireProgram("openssl", "openssl"));

async function opensslKeys(name) {
  await openssl(`ecparam -name prime256v1 -genkey -out ${name}.key`);
  await openssl(`pkey -in ${name}.key -pubout -out ${name}.pub`);
}

test.each([
  ["perigee", (name) => perigee(`keygen ${name}`)],
  ["openssl", opensslKeys],
])(
  "OpenSSL verifies an image signed with a key from %s, until its header changes",
  async (name, makeKeys) => {
    await makeKeys(name);
    folder.write("program", "a program");
    await perigee(`sign program --key ${name}.key --board ${name} --as-version 1.2.3`);
    const image = readFileSync(join(folder.path, `perigee-${name}.bin`));
    const [r, s] = [image.toString("hex", 80, 112), image.toString("hex", 112, 144)];
    folder.write("signature.conf", `asn1=SEQUENCE:pair\n[pair]\nr=INTEGER:0x${r}\ns=INTEGER:0x${s}\n`);
    await openssl("asn1parse -genconf signature.conf -out signature.der");
    const verify = async () => {
      folder.write("header", image.subarray(0, 80));
      return (await openssl(`dgst -sha256 -verify ${name}.pub -signature signature.der header`)).status;
    };
    expect(await verify()).toBe(0);
    image[7]++;
    expect(await verify()).toBe(1);
  },
);
