// A server as people publish them: one PHP page, a list of members, and DENY for everyone else.
const { readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { startReader } = require("../..");
const { freePort, scratchFolder } = require("#support/command");
const { requireProgram, startServer } = require("#support/programs");

const folder = scratchFolder();
const [BADGE, BANK_CARD] = ["5A6B7C8D", "11223344"];
const PAGE = `<?php
$trouble = file_get_contents(__DIR__ . '/trouble');
$isTap = in_array($_GET['cmd'], ['CO', 'CB']);
if ($trouble === 'moved') { header('Location: https://door.example/orbit.php', true, 301); exit; }
if ($isTap && is_numeric($trouble)) {
    if ($trouble < 1) { header('Retry-After: 1', true, 429); exit; }
    file_put_contents(__DIR__ . '/trouble', $trouble - 1);
}
if ($isTap) file_put_contents(__DIR__ . '/taps', $_GET['uid'] . "\\n", FILE_APPEND);
echo "<html><body><ORBIT>\\n";
if ($_GET['cmd'] === 'PU') echo "RLY=1\\nOFLE=1\\nCK=", date('Y-m-d H:i:s');
if ($_GET['cmd'] === 'PG') echo 'RBM=1';
if ($isTap) echo $_GET['uid'] === '${BADGE}' ? "GRNT=05\\nUI=820432" : "DENY=05\\nUI=a00332";
echo "\\n</ORBIT></body></html>";
`;

const setTrouble = (trouble) => writeFileSync(join(folder.path, "trouble"), trouble);
const received = () => readFileSync(join(folder.path, "taps"), "utf8").trim().split("\n");
let reader;
let stop;

beforeEach(async () => {
  requireProgram("php", "php-cli");
  const port = await freePort();
  for (const [name, text] of Object.entries({ "orbit.php": PAGE, trouble: "", taps: "" }))
    folder.write(name, text);
  stop = await startServer("php", ["-S", `127.0.0.1:${port}`, "-t", folder.path], port);
  reader = await startReader({ server: `http://127.0.0.1:${port}` });
  await reader.play("wait 1s");
});

afterEach(async () => {
  await reader?.close();
  await stop?.();
});

test("a wallet with a bank card in it opens the door for the whole grant", async () => {
  await reader.play(`hold classic1k:${BADGE}\nhold iso4a:${BANK_CARD}\nwait 1s\nremove\nwait 6s`);
  const [opened, locked, ...others] = reader.events.filter(({ event }) => event === "relay");
  expect([Math.round((locked.t - opened.t) / 10), others]).toEqual([500, []]);
  expect(received().sort()).toEqual([BANK_CARD, BADGE]);
});

test("every tap is delivered once, in order, through a redirect and then a rate limit", async () => {
  const uids = Array.from({ length: 12 }, (_, index) => String(10_000_000 + index));
  const tap = (some) => reader.play(some.map((uid) => `tap classic1k:${uid}\nwait 500ms`).join("\n"));
  setTrouble("moved");
  await tap(uids.slice(0, 6));
  expect(reader.events.map(({ text }) => text)).toContainEqual(
    expect.stringContaining("https://door.example/"),
  );
  setTrouble("0");
  await reader.play("ping icmp\nwait 1s");
  await tap(uids.slice(6));
  for (let round = 0; round < 3; round++) {
    setTrouble("5");
    await reader.play("ping icmp\nwait 3s");
  }
  expect(received()).toEqual(uids);
  expect(reader.events.filter(({ event }) => event === "relay")).toEqual([]);
});
