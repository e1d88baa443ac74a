// One run of the stand-in's executable, from a reset to the next. It is read without waiting for Node's event
// loop, so that the virtual board can run it as it runs its own processor. link.c is the other end.
const { execFileSync, spawn, spawnSync } = require("node:child_process");
const { closeSync, mkdtempSync, openSync, readFileSync, readSync, writeSync } = require("node:fs");
const { join } = require("node:path");

const HEAD_BYTES = 4;

class CoreProcess {
  #input;
  #output;
  #errorsPath;
  #unsent = [];
  #unread = Buffer.alloc(0);
  #space = Buffer.alloc(65_536);

  constructor(executable, parent, env) {
    const folder = mkdtempSync(join(parent, "run-"));
    const [input, output] = [join(folder, "input"), join(folder, "output")];
    execFileSync("mkfifo", [input, output]);
    this.#errorsPath = join(folder, "errors");
    // Opening one end of a FIFO for both reading and writing saves waiting for the other.
    this.#input = openSync(input, "r+");
    const theirs = [openSync(input, "r"), openSync(output, "r+"), openSync(this.#errorsPath, "w")];
    this.#output = openSync(output, "r");
    const sanitizers = { ASAN_OPTIONS: "detect_leaks=0:handle_abort=1", TSAN_OPTIONS: "halt_on_error=1" };
    // Older sanitizers do not start under the wide address randomisation of newer kernels.
    const command = canFixAddresses() ? ["setarch", "-R", executable] : [executable];
    spawn(command[0], command.slice(1), {
      stdio: theirs,
      env: { PATH: process.env.PATH, ...sanitizers, ...env },
    }).unref();
    for (const descriptor of theirs) closeSync(descriptor);
  }

  tell(kind, numbers, bytes = []) {
    const head = Buffer.from([kind, numbers.length, bytes.length & 0xff, bytes.length >> 8]);
    this.#unsent.push(head, Buffer.from(Uint32Array.from(numbers).buffer), Buffer.from(bytes));
  }

  flush() {
    writeSync(this.#input, Buffer.concat(this.#unsent.splice(0)));
  }

  /** Waits for the next message. If the process has ended instead, throws what it or a sanitizer printed. */
  hear() {
    const head = this.#take(HEAD_BYTES);
    const numbers = this.#take(4 * head[1]);
    return {
      kind: head[0],
      numbers: Array.from({ length: head[1] }, (_, index) => numbers.readUInt32LE(4 * index)),
      bytes: this.#take(head.readUInt16LE(2)),
    };
  }

  /** The process ends when its input does. */
  close() {
    closeSync(this.#input);
    closeSync(this.#output);
  }

  #take(length) {
    while (this.#unread.length < length) {
      const count = readSync(this.#output, this.#space);
      if (count === 0) throw new Error(`the ESP32's C stopped: ${readFileSync(this.#errorsPath, "utf8")}`);
      this.#unread = Buffer.concat([this.#unread, this.#space.subarray(0, count)]);
    }
    const taken = this.#unread.subarray(0, length);
    this.#unread = this.#unread.subarray(length);
    return taken;
  }
}

let isSetarchAllowed;

// A container may forbid it.
function canFixAddresses() {
  return (isSetarchAllowed ??= spawnSync("setarch", ["-R", "true"]).status === 0);
}

module.exports = { CoreProcess };
