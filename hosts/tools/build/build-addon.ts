import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { ADDON_FILE, ROOT } from "../../sim/paths";
import { whenChanged } from "./stamp";
import { obtainXsSources } from "./xs-sources";

const COMPILER = process.env.CC ?? "cc";
const OUTPUT = dirname(ADDON_FILE);
const ADDON_STAMP = join(OUTPUT, "addon.stamp");
const NATIVE = join(ROOT, "hosts/sim/native");
const POLL_CORE = join(ROOT, "drivers/poll-core");
// native/xs-defaults.c includes the first.
const UNUSED_XS_SOURCES = ["xsDefaults.c", "xsLockdown.c", "xsProfile.c", "xsSnapshot.c", "xsmc.c"];
const WARNINGS = ["-Wall", "-Wextra", "-Wshadow"];

/** Builds the Node addon that holds the XS engine and the polling core. */
export async function buildAddon({ failsOnWarning }: { failsOnWarning: boolean }): Promise<void> {
  if (!existsSync(ADDON_FILE)) {
    requireCompiler();
    rmSync(ADDON_STAMP, { force: true });
  }
  const xs = obtainXsSources(OUTPUT);
  const flags = [
    ...["-O1", "-fPIC", "-fno-strict-aliasing", "-fvisibility=hidden", "-std=gnu11", "-D_GNU_SOURCE"],
    ...["-DINCLUDE_XSPLATFORM", '-DXSPLATFORM="xs-platform.h"', `-I${NATIVE}`, `-I${POLL_CORE}`],
    ...["includes", "platforms", "sources"].flatMap((folder) => ["-isystem", join(xs, folder)]),
    ...["-isystem", join(dirname(require.resolve("node-api-headers")), "include")],
  ];
  const engine = filesIn(join(xs, "sources"), ".c").filter(
    (file) => !UNUSED_XS_SOURCES.includes(basename(file)),
  );
  const ours = [NATIVE, POLL_CORE].flatMap((folder) => filesIn(folder, ".c"));
  const headers = [NATIVE, POLL_CORE].flatMap((folder) => filesIn(folder, ".h"));
  const engineInputs = [__filename, join(NATIVE, "xs-platform.h"), ...engine];

  await whenChanged(join(OUTPUT, "engine.stamp"), engineInputs, () =>
    compile("the XS engine", engine, [...flags, "-w"]),
  );
  await whenChanged(ADDON_STAMP, [...engineInputs, ...ours, ...headers], async () => {
    const warnings = failsOnWarning ? [...WARNINGS, "-Werror"] : WARNINGS;
    await compile("the polling core and the addon", ours, [...flags, ...warnings]);
    const nodeSymbols = process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [];
    const objects = [...engine, ...ours].map(objectFor);
    // Other processes load the addon as soon as it exists.
    const linked = `${ADDON_FILE}.new`;
    await runCompiler(["-shared", ...nodeSymbols, "-o", linked, ...objects, "-lm", "-lpthread"]);
    renameSync(linked, ADDON_FILE);
  });
}

function filesIn(folder: string, extension: string): string[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith(extension))
    .map((name) => join(folder, name));
}

function objectFor(source: string): string {
  return join(OUTPUT, "objects", `${basename(source)}.o`);
}

async function compile(what: string, sources: string[], flags: string[]): Promise<void> {
  requireCompiler();
  mkdirSync(join(OUTPUT, "objects"), { recursive: true });
  const waiting = [...sources];
  let done = 0;
  const work = async (): Promise<void> => {
    for (let source = waiting.pop(); source; source = waiting.pop()) {
      await runCompiler([...flags, "-c", source, "-o", objectFor(source)]);
      showProgress(what, ++done, sources.length);
    }
  };
  showProgress(what, 0, sources.length);
  await Promise.all(Array.from({ length: availableParallelism() }, work));
}

function showProgress(what: string, done: number, total: number): void {
  const line = `Compiling ${what}: ${done}/${total}`;
  if (process.stderr.isTTY) process.stderr.write(`\r${line}${done === total ? "\n" : ""}`);
  else if (done % 10 === 0 || done === total) console.error(line);
}

function requireCompiler(): void {
  if (process.platform === "win32")
    throw new Error("the simulator builds on Linux and macOS; on Windows, use WSL");
  if (spawnSync(COMPILER, ["--version"]).status === 0) return;
  throw new Error(
    `no C compiler: \`${COMPILER}\` did not run. Install one (Debian, Ubuntu: \`apt install build-essential\`; ` +
      "macOS: `xcode-select --install`), or name yours in CC.",
  );
}

async function runCompiler(args: string[]): Promise<void> {
  await promisify(execFile)(COMPILER, args);
}
