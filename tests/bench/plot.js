// Draws the latencies as an SVG. It has no background, and its colours are mid-tones that stand out on light and dark.
const Colour = { text: "#79808a", ours: "#2f81f7", baseline: "#c4731a" };
const [WIDTH, LEFT, RIGHT] = [820, 200, 20];
const LONGEST_MS = 60;
const [TITLE_HEIGHT, ROW_HEIGHT, AXIS_HEIGHT, CAPTION_HEIGHT] = [34, 46, 40, 56];
const BAR_HEIGHT = 26;

const xOf = (ms) => Number((LEFT + ((WIDTH - LEFT - RIGHT) * ms) / LONGEST_MS).toFixed(1));
const text = (x, y, words, attributes = "") => `<text x="${x}" y="${y}" ${attributes}>${words}</text>`;
const path = (steps, attributes) => `<path d="${steps}" ${attributes}/>`;
const rule = (steps, attributes = "") => path(steps, `stroke="${Colour.text}" ${attributes}`);

function countsOf(values) {
  const counts = Array(LONGEST_MS).fill(0);
  for (const ms of values) counts[Math.min(Math.floor(ms), LONGEST_MS - 1)]++;
  return counts;
}

function drawRow({ name, times, budgetMs, isBaseline }, y) {
  const counts = countsOf(times.values);
  const tallest = Math.max(...counts);
  const colour = isBaseline ? Colour.baseline : Colour.ours;
  const outline = counts
    .map((count, ms) => `V${(y - (BAR_HEIGHT * count) / tallest).toFixed(1)}H${xOf(ms + 1)}`)
    .filter((step, ms, steps) => step.split("H")[0] !== steps[ms + 1]?.split("H")[0]);
  const label = `p99 ${times.p99.toFixed(1)}${budgetMs ? `, budget ${budgetMs.toFixed(1)}` : ""}`;
  return [
    text(LEFT - 10, y - 3, name, 'text-anchor="end"'),
    rule(`M${LEFT} ${y}H${xOf(LONGEST_MS)}`, 'opacity=".4"'),
    path(`M${LEFT} ${y}${outline.join("")}V${y}Z`, `fill="${colour}"`),
    path(`M${xOf(times.p99)} ${y + 4}v-36`, `stroke="${colour}"`),
    text(xOf(times.p99) + 8, y - 16, label, `fill="${colour}"`),
  ];
}

function drawChip({ title, rows }, top, floorMs) {
  const bottom = top + TITLE_HEIGHT + ROW_HEIGHT * rows.length;
  const ticks = Array.from({ length: LONGEST_MS / 10 + 1 }, (_, index) => 10 * index);
  return [
    text(10, top + 22, title, 'font-size="16" font-weight="bold"'),
    rule(`M${xOf(floorMs)} ${top + 28}V${bottom}`, 'stroke-dasharray="4 3"'),
    text(xOf(floorMs), top + 22, `floor ${floorMs}`, 'text-anchor="middle"'),
    ...rows.flatMap((row, index) => drawRow(row, top + TITLE_HEIGHT + ROW_HEIGHT * (index + 1))),
    ...ticks.flatMap((ms) => [
      rule(`M${xOf(ms)} ${bottom}v5`),
      text(xOf(ms), bottom + 19, ms, 'text-anchor="middle"'),
    ]),
  ];
}

/** Each chip is `{ title, rows }`, and each of its rows `{ name, times, budgetMs, isBaseline }`. */
function plotLatencies(chips, floorMs) {
  const topOf = (index) =>
    chips
      .slice(0, index)
      .reduce((top, { rows }) => top + TITLE_HEIGHT + ROW_HEIGHT * rows.length + AXIS_HEIGHT, 0);
  const height = topOf(chips.length) + CAPTION_HEIGHT;
  const caption =
    "Milliseconds from the card's entering the field, simulated. Each row is a histogram, on its own scale.";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img"`,
    ` font-family="sans-serif" font-size="13" fill="${Colour.text}">`,
    "<title>Latency of a tap on each chip, beside the floor and our imitations of other drivers</title>",
    ...chips.flatMap((chip, index) => drawChip(chip, topOf(index), floorMs)),
    text(xOf(LONGEST_MS / 2), height - CAPTION_HEIGHT + 10, caption, 'text-anchor="middle"'),
    text(
      xOf(LONGEST_MS / 2),
      height - CAPTION_HEIGHT + 28,
      "Orange rows are our imitations of other drivers, which search only for Type A.",
      'text-anchor="middle"',
    ),
    "</svg>\n",
  ].join("\n");
}

module.exports = { plotLatencies };
