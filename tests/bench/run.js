// Prints each figure beside its budget, and fails if one is missed. docs/benchmarks.md has the method.
const { parseArgs } = require("node:util");
const { preloadFirmware } = require("#sim/engine/firmware");
const { desfire, UID7 } = require("#support/cards");
const baselineWatcher = require("./baseline-watcher");
const { measureTaps } = require("./latency");
const { measureHeapGrowth, measureIdle, measurePeakHeap, measureStartUp } = require("./resources");

const PHASES = 1000;
// For a 4-byte UID.
const FLOOR_MS = 7.6;
const CHIPS = [
  { chip: "pn532", uidMs: 3 * FLOOR_MS, relayMs: 40 },
  { chip: "rc522", uidMs: 1.5 * FLOOR_MS, relayMs: 30 },
];
const DESFIRE_RELAY_MS = 100;

const { values } = parseArgs({ options: { "heap-taps": { type: "string", default: "2000" } } });

function row(name, figure, budget = "", holds = true) {
  console.log(`  ${name.padEnd(48)}${figure.padEnd(32)}${budget}${holds ? "" : "  MISSED"}`.trimEnd());
  if (!holds) process.exitCode = 1;
}

const ms = (value) => `${value.toFixed(1)} ms`;
const kb = (bytes) => `${(bytes / 1024).toFixed(1)} KB`;
const spread = ({ median, p99 }) => `p99 ${ms(p99)}, median ${ms(median)}`;

console.log(
  "Simulated, in board time, at an assumed 1 µs a bytecode. Nothing here was measured on hardware.",
);

const timeRow = (name, times, budgetMs) =>
  row(name, spread(times), budgetMs ? `at most ${ms(budgetMs)}` : "", !budgetMs || times.p99 <= budgetMs);

for (const { chip, uidMs, relayMs } of CHIPS) {
  const measure = (card, options) =>
    measureTaps({ card, taps: PHASES, parts: { rc522: chip === "rc522" }, ...options });
  const ours = measure("classic1k:0E980F53");
  const firmware = preloadFirmware({ "drivers/card-watcher": baselineWatcher(chip) });
  const baseline = measure("classic1k:0E980F53", { firmware });
  const speedUp = baseline.uid.p99 / ours.uid.p99;
  console.log(`\n${chip.toUpperCase()}, ${PHASES} random phases`);
  row("floor", ms(FLOOR_MS));
  timeRow("card to UID", ours.uid, uidMs);
  timeRow("card to UID, baseline", baseline.uid);
  row("faster than the baseline", `${speedUp.toFixed(1)} times`, "at least 3 times", speedUp >= 3);
  timeRow("card to UID, 7 bytes", measure(`ntag213:${UID7}`).uid);
  if (chip === "pn532") timeRow("card to UID, Type B", measure("iso4b:0E980F53").uid, uidMs);
  timeRow("card to relay", ours.relay, relayMs);
  timeRow("card to relay, baseline", baseline.relay);
  const { card, commands } = desfire();
  const withRead = measure(card, { commands: `${commands}\nDF_DLEN=16` });
  timeRow("card to relay, DESFire AES read of 16 bytes", withRead.relay, DESFIRE_RELAY_MS);
}

console.log("\nStart-up, idling and memory");
const startUpMs = measureStartUp();
row("power on to PU, without the ESP32's own boot", ms(startUpMs), "at most 1000 ms", startUpMs <= 1000);
const { bytecodesPerSecond, wallSeconds } = measureIdle();
row(
  "script work, empty field",
  `${Math.round(bytecodesPerSecond)} bytecodes/s`,
  "at most 2000",
  bytecodesPerSecond <= 2000,
);
const { ordinary, worst } = measurePeakHeap();
row("peak heap, ordinary use", kb(ordinary), "at most 96 KB", ordinary <= 96 * 1024);
row("peak heap, every queue full", kb(worst), "at most 96 KB", worst <= 96 * 1024);
const { before, after } = measureHeapGrowth(Number(values["heap-taps"]));
row(`heap growth over ${values["heap-taps"]} taps`, `${after - before} bytes`, "none", after <= before);
// This one depends on the PC and on what else it is doing, so it is shown and not enforced.
row("an idle board hour on this PC", `${wallSeconds.toFixed(2)} s`, "at most 2 s");
