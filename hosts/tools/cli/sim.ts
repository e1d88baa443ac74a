import { InputError } from "../../sim/errors";
import { parseScript } from "../script/language";
import { allLinesOf, linesOf } from "../script/lines";
import { parseSettings } from "./options";
import { Session } from "./session";
import { simulateSite, type SiteCommandOptions } from "./site";

// A script that ends by typing at the console would otherwise end before the answer.
const CONSOLE_ANSWER_MS = 500;

export async function simulate(
  script: string | undefined,
  { set, ...given }: SiteCommandOptions & { set?: string[] },
): Promise<void> {
  const options = { ...given, presets: parseSettings("--set", set) };
  if (options.readers !== undefined) return simulateSite(script, options.readers, options);
  if ((options.duration ?? options.tapEvery ?? options.stagger) !== undefined)
    throw new InputError("--duration, --tap-every and --stagger are for a site, and need --readers");
  const session = await Session.open(options);
  try {
    session.presentPanel();
    // Standard input may stay silent for good.
    if (options.panel && (script ?? "-") === "-") session.powerOn();
    if (script === undefined && process.stdin.isTTY) {
      session.powerOn();
      await session.interact();
    } else {
      await playScript(session, script ?? "-");
      if (script === undefined && options.panel) await session.runUntilInterrupted();
    }
  } finally {
    session.close();
  }
}

async function playScript(session: Session, file: string): Promise<void> {
  let lineCount = 0;
  let lastLine = "";
  const batches = batchesOf(file);
  for (;;) {
    const { done, value: lines } = await session.waitFor(batches.next());
    if (done) break;
    const steps = parseScript(lines, file === "-" ? "standard input" : file, lineCount + 1);
    if (lineCount === 0) session.powerOn();
    lineCount += lines.length;
    lastLine = lines.filter((line) => /^\s*[^\s#]/.test(line)).pop() ?? lastLine;
    await session.play(steps);
  }
  if (/^\s*console\b/i.test(lastLine)) await session.play([CONSOLE_ANSWER_MS]);
}

/** A file is checked whole before any of it runs. Standard input runs as it comes, so a program can steer. */
async function* batchesOf(file: string): AsyncGenerator<string[]> {
  if (file === "-") return yield* linesOf(file);
  yield await allLinesOf(file);
}
