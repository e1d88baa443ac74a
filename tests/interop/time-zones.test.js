// Every rule in the system's time zone files, and some that none of them uses, against the C library's reading of it.
const { execFileSync } = require("node:child_process");
const { readdirSync, readFileSync, statSync } = require("node:fs");
const { join } = require("node:path");
const { runningSite } = require("#support/site");

const ZONES = "/usr/share/zoneinfo";
const QUARTER_HOUR_S = 900;
const RARE_RULES = [
  "AAA3BBB,J59/0,J300/24",
  "AAA3BBB,J60,J365/-3:30",
  "AAA-3BBB-5,59/2:15,300",
  "<-0930>+9:30<-09>9,M12.4.6/100,M2.5.2/-100",
];

function systemRules() {
  const files = readdirSync(ZONES, { recursive: true }).map((name) => join(ZONES, name));
  const texts = files.filter((file) => statSync(file).isFile()).map((file) => readFileSync(file, "latin1"));
  const rules = texts.filter((text) => text.startsWith("TZif")).map((text) => text.split("\n").at(-2));
  return [...new Set(rules)].filter(Boolean);
}

/** The local time, and the minutes east of UTC, for each of these seconds since 1970. */
function bySystem(rule, seconds) {
  const input = seconds.map((each) => `@${each}\n`).join("");
  const options = { input, env: { ...process.env, TZ: rule }, encoding: "latin1", maxBuffer: 2 ** 26 };
  return execFileSync("date", ["-f", "-", "+%F %T %z"], options)
    .trimEnd()
    .split("\n")
    .map((line) => ({
      local: line.slice(0, 19),
      minutes: Number(`${line[20]}1`) * (60 * Number(line.slice(21, 23)) + Number(line.slice(23))) + 0,
    }));
}

/** The first second of each new offset in a year, as `date` has it. */
function changesIn(rule, year) {
  const changesAmong = (from, step, count) => {
    const seconds = Array.from({ length: count + 1 }, (_, index) => from + index * step);
    const times = bySystem(rule, seconds);
    return seconds.filter((_, index) => index > 0 && times[index].minutes !== times[index - 1].minutes);
  };
  const days = changesAmong(Date.UTC(year, 0) / 1000, 86_400, 366);
  return days.flatMap((day) => changesAmong(day - 86_400, QUARTER_HOUR_S, 96));
}

const rules = systemRules();

test("the system has its zones", () => {
  expect(rules).toEqual(expect.arrayContaining(["IST-1GMT0,M10.5.0,M3.5.0/1", "<+0545>-5:45"]));
});

test.each([...rules, ...RARE_RULES])(
  "%s gives the times that date does, either side of each change",
  (rule) => {
    const changes = rule.includes(",")
      ? [2026, 2028, 2037, 2099].flatMap((year) => changesIn(rule, year))
      : [];
    expect(changes.length).toBeGreaterThanOrEqual(rule.includes(",") ? 8 : 0);
    const seconds = [Date.UTC(2026, 11, 31, 23, 59, 59) / 1000, ...changes.flatMap((at) => [at - 1, at])];
    const site = runningSite().command(`HB=0\nTZ=${rule}`);
    const shown = (moment) => {
      const [, local, minutes] = /^(.{19}), UTC(\S+) min$/.exec(site.command(`CK=${moment}`).status("clock"));
      return { local, minutes: Number(minutes) };
    };
    const expected = bySystem(rule, seconds);
    for (const [index, second] of seconds.entries()) {
      const utc = new Date(1000 * second).toISOString().slice(0, 19).replace("T", " ");
      expect([utc, shown(`${utc}Z`), shown(expected[index].local)]).toEqual([
        utc,
        expected[index],
        expected[index],
      ]);
    }
  },
);
