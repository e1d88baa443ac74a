// A server's own test suite, with a virtual reader at its door:
//   node --test examples/node/suite.js
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { afterEach, beforeEach, test } = require("node:test");
const { startReader } = require("perigee");
const { createDoorServer } = require("./server");

let server, reader;

beforeEach(async () => {
  server = createDoorServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  reader = await startReader({ server: `http://127.0.0.1:${server.address().port}` });
});

afterEach(async () => {
  await reader?.close();
  server.close();
});

test("a member's card opens the door for three seconds", async () => {
  await reader.tap("classic1k:EA8740BF");
  assert.equal(reader.relay, true);
  await reader.wait("3s");
  assert.equal(reader.relay, false);
});

test("a stranger's card lights the red LED, and the door stays shut", async () => {
  await reader.tap("ntag213:04A1B2C3D4E580");
  assert.equal(reader.requests.at(-1).query.uid, "04A1B2C3D4E580");
  assert.equal(reader.leds.red, true);
  assert.equal(reader.relay, false);
});
