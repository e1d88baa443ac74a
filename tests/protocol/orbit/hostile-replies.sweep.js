const fc = require("fast-check");
const { block, page } = require("#support/orbit-server");
const { runningSite } = require("#support/site");

// The timer's own tick, its callback and a garbage collection.
const LATEST_RELEASE_MS = 5;
const HEAD = "HTTP/1.0 200 OK\r\n\r\n";

function cut(text, places) {
  const ends = [...new Set(places.map((place) => place % text.length))].sort(
    (first, second) => first - second,
  );
  return [0, ...ends].map((start, index) => text.slice(start, ends[index]));
}

const chunked = (text, size) =>
  "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" +
  text.replace(new RegExp(`[^]{1,${size}}`, "g"), (piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`) +
  "0\r\n\r\n";

test.each([
  ["plain", page(`<p>${block("BEEP=1\r\nGRNT=12\r\n")}`)],
  ["UTF-16", page(Buffer.from(`\ufeff${block("GRNT=12")}`, "utf16le").toString("latin1"))],
  ["chunked", chunked(block("GRNT=12"), 13)],
  ["interim", `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\nContent-Length: 22\n\n${block("GRNT=12")}`],
])("a %s reply means the same wherever it is split, and byte by byte", (_, raw) => {
  const site = runningSite();
  const splits = [[...raw], ...Array.from(raw, (_, place) => cut(raw, [place]))];
  for (const packets of splits) site.command({ packets, gapMs: 3 }).wait(13_500);
  expect(site.lengths("relay")).toEqual(splits.map(() => 12_000));
});

test("a reply that stops short at any byte opens nothing, however the connection ends", () => {
  const raw = page(block("GRNT=05\nLED1=100\n"));
  const site = runningSite({ answers: { PU: "RLY=1\nSIL=1" } });
  for (let length = 0; length < raw.length; length++) {
    for (const then of ["close", "reset", "hang"])
      site.command({ raw: raw.slice(0, length), then }).wait(6100);
  }
  expect([site.seen("relay"), site.seen("led")]).toEqual([[], []]);
  expect(site.tap().isOn("relay")).toBe(true);
});

test("a block counts up to the last byte of 16 KiB, and not a byte beyond", () => {
  const ofLength = (length) => ({ raw: HEAD + block("GRNT=01").padStart(length - HEAD.length) });
  expect(runningSite().command(ofLength(16_384)).wait(2000).lengths("relay")).toEqual([1000]);
  const site = runningSite().command(ofLength(16_385)).wait(2000);
  expect(site.seen("relay")).toEqual([]);
  expect(site.log).toEqual([expect.stringContaining("longer than 16 KiB")]);
});

const FLOODS = {
  "short lines": { raw: `${HEAD}<ORBIT>`, endless: "A\n".repeat(700) },
  "valid commands": { raw: `${HEAD}<ORBIT>`, endless: "IP=1.1.1.1\nP=1\nWN\n".repeat(80) },
  "long host names": { raw: `${HEAD}<ORBIT>`, endless: `WN=${"_".repeat(253)}\nGRNT=${"0".repeat(590)}\n` },
  "one line": { raw: `${HEAD}<ORBIT>`, endless: "\xff".repeat(1400) },
  "UTF-16": { raw: `${HEAD}\xff\xfe`, endless: "a\0".repeat(700) },
  headers: { raw: "HTTP/1.0 200 OK\r\n", endless: "a\n".repeat(700) },
  "interim responses": { raw: "", endless: "HTTP/1.1 100\n\n".repeat(100) },
  "tiny chunks": { raw: chunked("<ORBIT>", 7).slice(0, -5), endless: "1\n\n\n".repeat(350) },
};

test.each(Object.keys(FLOODS))("endless %s on every connection at once never make the relay late", (name) => {
  const site = runningSite({ answers: { PU: "RLY=1\nHB=1\nSIL=1", other: FLOODS[name], CO: FLOODS[name] } });
  for (let round = 0; round < 16; round++) {
    site.board.typeLine("GRNT=01");
    site.wait(790 + 12 * round).board.ping("icmp");
    site.board.setInput(1, round % 2 ? "high" : "low");
    site.tap(`classic1k:0000000${round.toString(16)}`).wait(1000);
  }
  const pulses = site.pulses("relay");
  expect(pulses).toHaveLength(16);
  for (const { ms } of pulses) expect(ms).toBeLessThan(1000 + LATEST_RELEASE_MS);
  expect(site.seen("eeprom")).toEqual([]);
});

test("a reply that drips for ever is given up after HRTM", () => {
  const site = runningSite()
    .command({ packets: [HEAD, ..."<ORBIT>GRNT=05</ORBIT>"], gapMs: 500 })
    .wait(20_000);
  expect(site.seen("relay")).toEqual([]);
  expect(site.log).toEqual(["PG to 192.168.7.191:80 failed: no complete reply within 6 s"]);
});

test("random replies never abort the firmware, and open the door only with a valid GRNT", () => {
  const bytes = fc.uint8Array({ maxLength: 12 }).map((array) => Buffer.from(array).toString("latin1"));
  const words = [
    "<ORBIT>",
    "</ORBIT>",
    "GRNT=01",
    "GRNT",
    "DENY",
    "UI=",
    "CK=",
    "WN=",
    "=",
    "1",
    " ",
    "\n",
    "\t",
    "\r\n",
  ];
  const heads = [
    HEAD,
    HEAD,
    HEAD,
    "HTTP/1.1 404 No\r\n\r\n",
    "HTTP/1.0 200\r\n",
    "HTTP/",
    "",
    chunked("", 1).slice(0, -5),
  ];
  const middle = fc.array(fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 5 }, bytes), {
    maxLength: 12,
  });
  const body = fc.tuple(middle, middle, middle).map((parts) => {
    const [before, inside, after] = parts.map((part) => part.join(""));
    return before + block(inside) + after;
  });
  const site = runningSite({ answers: { PU: "RLY=1\nHB=0" } });
  let openings = 0;
  const property = fc.property(
    fc.constantFrom(...heads),
    body,
    fc.array(fc.nat(), { maxLength: 4 }),
    fc.constantFrom("close", "reset", "hang"),
    (head, text, places, then) => {
      site.command("DENY").clear();
      site.command({ packets: cut(head + text, places), then }).wait(6100);
      const hasOpened = site.seen("relay").length > 0;
      const lines = /<orbit>([^]*?)<\/orbit>/i.exec(text)[1].split(/[\t\r\n]/);
      const grants = lines.some((line) => /^\s*GRNT\s*=\s*0*[1-9]\d?\s*$/.test(line));
      openings += hasOpened ? 1 : 0;
      return !hasOpened || (grants && head.includes(" 200"));
    },
  );
  fc.assert(property, { seed: 2, numRuns: 1500 });
  expect(openings).toBeGreaterThan(3);
  expect(site.command("DENY").clear().tap().lengths("relay")).toHaveLength(1);
});
