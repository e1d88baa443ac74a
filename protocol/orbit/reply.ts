import type { BodyReader } from "../net/http-response";
import type { Log } from "../runtime";
import { type Circumstances, type Instruction, InstructionSet, parseLine, type Skip } from "./instructions";
import { ReplyBlock } from "./reply-block";

const MOST_SKIPS_EXPLAINED = 6;

/** One reply's body, from its first byte to what may be obeyed. */
export class Reply implements BodyReader {
  readonly #block = new ReplyBlock((line) => this.#readLine(line));
  readonly #instructions = new InstructionSet();
  readonly #skips: Skip[] = [];
  #skipCount = 0;

  read(text: string): boolean {
    return this.#block.read(text);
  }

  /** Passes each instruction that stands to `obey`, in order, and then explains the others. */
  carryOut(circumstances: Circumstances, obey: (instruction: Instruction) => void, log: Log): void {
    if (this.#block.state === "open") log("ignored a reply whose <ORBIT> block never closes");
    if (this.#block.state !== "closed") return;
    for (const instruction of this.#instructions.ordered()) {
      const reason = this.#instructions.objection(instruction, circumstances);
      if (reason === undefined) obey(instruction);
      else log(`skipped ${instruction.command.name}: ${reason}`);
    }
    if (this.#skipCount > 0) this.#explainSkips(log);
  }

  #explainSkips(log: Log): void {
    for (const { name, reason } of this.#skips) log(`skipped ${name}: ${reason}`);
    if (this.#skipCount > this.#skips.length)
      log(`skipped ${this.#skipCount - this.#skips.length} more lines`);
  }

  #readLine(line: string): void {
    const parsed = parseLine(line);
    if ("command" in parsed) this.#instructions.add(parsed);
    else if (++this.#skipCount <= MOST_SKIPS_EXPLAINED) this.#skips.push(parsed);
  }
}
