// Prints each figure beside its budget, and fails if one is missed. docs/benchmarks.md has the method.
const { parseArgs } = require("node:util");
const { preloadFirmware } = require("#sim/engine/firmware");
const baselineWatcher = require("./baseline-watcher");
const { measureTaps } = require("./latency");
const { measureHeapGrowth, measureIdle, measurePeakHeap, measureStartUp } = require("./resources");

const PHASES = 1000;
const CARDS = [
  { name: "4-byte UID", card: "classic1k:0E980F53", floorMs: 7.6 },
  { name: "7-byte UID", card: "ntag213:04A1B2C3D4E580", floorMs: 9.6 },
];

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

const baselineFirmware = preloadFirmware({ "drivers/card-watcher": baselineWatcher });
for (const { name, card, floorMs } of CARDS) {
  const ours = measureTaps({ card, taps: PHASES });
  const baseline = measureTaps({ card, taps: PHASES, firmware: baselineFirmware });
  const speedUp = baseline.uid.p99 / ours.uid.p99;
  console.log(`\nPN532, ${name}, ${PHASES} random phases`);
  row("floor", ms(floorMs));
  row("card to UID", spread(ours.uid), `at most ${ms(3 * floorMs)}`, ours.uid.p99 <= 3 * floorMs);
  row("card to UID, baseline", spread(baseline.uid));
  row("faster than the baseline", `${speedUp.toFixed(1)} times`, "at least 3 times", speedUp >= 3);
  row("card to relay", spread(ours.relay), "at most 40 ms", ours.relay.p99 <= 40);
  row("card to relay, baseline", spread(baseline.relay));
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
