import { createReadStream } from "node:fs";
import { InputError } from "../errors";

const LONGEST_LINE = 65_536;

export function encodingOf(start: Uint8Array): string {
  if ((start[0] === 0xff && start[1] === 0xfe) || (start[0] !== 0 && start[1] === 0)) return "utf-16le";
  if ((start[0] === 0xfe && start[1] === 0xff) || (start[0] === 0 && start[1] !== 0)) return "utf-16be";
  return "utf-8";
}

export function unreadable(file: string, error: unknown): InputError {
  const { code, message } = error as NodeJS.ErrnoException;
  const cause = { ENOENT: "there is no such file", EISDIR: "it is a folder" }[code ?? ""] ?? message;
  return new InputError(`cannot read ${file}: ${cause}`);
}

/** The bytes of a file, or of standard input for "-", as they come. */
export async function* chunksOf(file: string): AsyncGenerator<Buffer> {
  try {
    yield* file === "-" ? process.stdin : createReadStream(file);
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** Whole lines as they come, from text in UTF-8 or UTF-16 with any line ending. */
export async function* linesOf(file: string): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let held = "";
  for await (const chunk of chunksOf(file)) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    // A CR at the very end is held back, as its LF may be in the next chunk.
    const lines = (held + decoder.decode(chunk, { stream: true })).split(/\r\n|\n|\r(?!$)/);
    held = lines.pop() as string;
    if (held.length > LONGEST_LINE)
      throw new InputError(`${file} is not a script: it has a line without end`);
    yield lines;
  }
  yield [held];
}
