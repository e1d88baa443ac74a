// Node cannot open a pseudo-terminal by itself, so socat does, and passes its bytes through.
import { spawn } from "node:child_process";
import { InputError } from "../../sim/errors";

const START_MS = 10_000;
const LONGEST_LOG = 4096;

export interface PseudoTerminal {
  /** What another program opens, such as /dev/pts/3. */
  readonly path: string;
  /** Settles when the terminal has gone, for whatever reason. */
  readonly closed: Promise<void>;
  write(bytes: Uint8Array): void;
  close(): Promise<void>;
}

export async function openPseudoTerminal(onData: (bytes: Uint8Array) => void): Promise<PseudoTerminal> {
  // In a session of its own, so that Ctrl-C is ours to handle. It ends with its input, and so cannot outlive us.
  const socat = spawn("socat", ["-d", "-d", "PTY,rawer", "STDIO"], { detached: true });
  const closed = new Promise<void>((resolve) => socat.on("close", () => resolve()));
  socat.stdout.on("data", onData);
  // A write can only fail because socat has ended, which `closed` reports.
  socat.stdin.on("error", () => undefined);

  const timer = setTimeout(() => socat.kill(), START_MS);
  const path = await new Promise<string>((resolve, reject) => {
    let log = "";
    socat.stderr.on("data", (text: Buffer) => {
      log = (log + text.toString()).slice(-LONGEST_LOG);
      const name = /PTY is (\S+)[^]*starting data transfer/.exec(log)?.[1];
      if (name) resolve(name);
    });
    socat.on("error", ({ code, message }: NodeJS.ErrnoException) =>
      reject(
        new InputError(
          code === "ENOENT"
            ? "a pseudo-terminal needs socat: install Debian's socat"
            : `cannot run socat: ${message}`,
        ),
      ),
    );
    socat.on("close", () => reject(new InputError(`socat could not open a pseudo-terminal\n${log}`.trim())));
  }).finally(() => clearTimeout(timer));

  return {
    path,
    closed,
    write: (bytes) => void socat.stdin.write(bytes),
    close() {
      socat.kill();
      return closed;
    },
  };
}
