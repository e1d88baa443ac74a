const { existsSync, readdirSync, readFileSync } = require("node:fs");
const { dirname, join, normalize } = require("node:path");

const ROOT = join(__dirname, "../..");
const NOT_OURS = ["node_modules", "dist"];

function pagesIn(folder) {
  return readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.name.startsWith(".") || NOT_OURS.includes(entry.name)) return [];
    if (entry.isDirectory()) return pagesIn(path);
    return path.endsWith(".md") ? [path] : [];
  });
}

const proseOf = (page) => readFileSync(join(ROOT, page), "utf8").replace(/^ *```[^]*?^ *```/gm, "");

function linksIn(prose) {
  const targets = [...prose.replace(/`[^`\n]*`/g, "").matchAll(/\]\(([^)\s]+)[^)]*\)/g)];
  return targets.map(([, target]) => target).filter((target) => !/^[a-z]+:/.test(target));
}

/** As GitHub makes them from the headings. It numbers a heading that comes again. */
function anchorsIn(page) {
  const anchors = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return anchors.map((anchor, place) => {
    const repeats = anchors.slice(0, place).filter((earlier) => earlier === anchor).length;
    return repeats === 0 ? anchor : `${anchor}-${repeats}`;
  });
}

function resolves(page, link) {
  const [file, anchor] = link.split("#");
  const target = file === "" ? page : join(dirname(page), file);
  if (!existsSync(join(ROOT, target))) return false;
  return anchor === undefined || (target.endsWith(".md") && anchorsIn(target).includes(anchor));
}

test("every relative link in the Markdown files leads to a file, and to a heading that it has", () => {
  const links = pagesIn(".").flatMap((page) => linksIn(proseOf(page)).map((link) => [page, link]));
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(([page, link]) => !resolves(page, link))).toEqual([]);
});

test.each(["missing.md", "protocol.md#missing", "#missing", "panel.png#top"])(
  "a link to %s would be found broken",
  (link) => {
    expect(linksIn(`See [the \`page\`](${link}).`)).toEqual([link]);
    expect(resolves("docs/protocol.md", link)).toBe(false);
  },
);

test("the README links to every page of the manual", () => {
  const linked = linksIn(proseOf("README.md")).map((link) => normalize(link.split("#")[0]));
  expect(pagesIn("docs").filter((page) => !linked.includes(page))).toEqual([]);
});
