import type { BodyReader } from "../net/http-response";
import type { Log } from "../runtime";
import { bytesOfHex } from "../text";
import { LONGEST_SIGNED_BLOCK, type Seal, SIGNATURE_LINE_LENGTH, SIGNATURE_NAME } from "./extensions/signing";
import { type Circumstances, type Instruction, InstructionSet, parseLine, type Skip } from "./instructions";
import { ReplyBlock } from "./reply-block";

const MOST_SKIPS_EXPLAINED = 6;
// One for every secret. Decrypting them all is one turn of script.
const MOST_ENVELOPES = 10;

/** One reply's body, from its first byte to what may be obeyed. */
export class Reply implements BodyReader {
  readonly #block: ReplyBlock;
  readonly #instructions: InstructionSet;
  /** A name, then its reason: a slow reply holds these for long, and objects would take twice the heap. */
  readonly #skips: string[] = [];
  readonly #seal: Seal | undefined;
  #envelopes: Uint8Array[] | undefined;
  #skipCount = 0;
  #hasLines = false;

  /** `isPage` says that it answers a request for a page of the allow-list. */
  constructor(seal: Seal | undefined, isPage: boolean) {
    this.#seal = seal;
    this.#instructions = new InstructionSet(isPage);
    const keptCharacters = seal ? SIGNATURE_LINE_LENGTH + LONGEST_SIGNED_BLOCK : 0;
    this.#block = new ReplyBlock((line) => this.readLine(line), keptCharacters);
  }

  /** There is nothing to obey, and nothing to explain. */
  get isEmpty(): boolean {
    return !this.#hasLines && this.#block.state !== "open";
  }

  read(text: string): boolean {
    return this.#block.read(text);
  }

  /** For a reply to a signed request: says why it cannot be trusted, or else decrypts what it holds. */
  authenticate(seal: Seal): string | undefined {
    const { state, text } = this.#block;
    if (state === "too long") return `a signed reply's block is over ${LONGEST_SIGNED_BLOCK} characters`;
    const fault = seal.faultIn(state === "closed" ? text : "");
    if (fault === undefined) this.#envelopes?.forEach((envelope) => this.open(seal.decrypt(envelope)));
    return fault;
  }

  /** Passes each instruction that stands to `obey`, in order, and explains the others. Returns the last one's name. */
  carryOut(
    circumstances: Circumstances,
    obey: (instruction: Instruction) => void,
    log: Log,
  ): string | undefined {
    if (this.#block.state === "open") log("ignored a reply whose <ORBIT> block never closes");
    if (this.#block.state !== "closed") return undefined;
    let refused: string | undefined;
    const instructions = this.#instructions.ordered();
    for (let index = 0; index < instructions.length; index++) {
      const instruction = instructions[index];
      const reason = this.#instructions.objection(instruction, circumstances);
      if (reason === undefined) obey(instruction);
      else log(`skipped ${(refused = instruction.command.name)}: ${reason}`);
    }
    return this.#skipCount > 0 ? this.explainSkips(log) : refused;
  }

  private explainSkips(log: Log): string {
    const skips = this.#skips;
    const unexplained = this.#skipCount - MOST_SKIPS_EXPLAINED;
    for (let index = 0; index < skips.length; index += 2) log(`skipped ${skips[index]}: ${skips[index + 1]}`);
    if (unexplained > 0) log(`skipped ${unexplained} more lines`);
    return skips[skips.length - 2];
  }

  private readLine(line: string): void {
    if (this.#seal && line.startsWith(SIGNATURE_NAME)) return;
    this.#hasLines = true;
    const parsed = parseLine(line);
    if (!("command" in parsed)) this.skip(parsed);
    else if (this.#seal && parsed.command.needsSignature) this.keepEnvelope(String(parsed.value));
    else this.#instructions.add(parsed);
  }

  private keepEnvelope(hex: string): void {
    if ((this.#envelopes ??= []).length < MOST_ENVELOPES) this.#envelopes.push(bytesOfHex(hex));
    else this.skip({ name: "ENC", reason: `a reply may have ${MOST_ENVELOPES}` });
  }

  // What was encrypted stays out of the diagnostics, even where it looks like a name.
  private open(line: string | undefined): void {
    const parsed = line === undefined ? undefined : parseLine(line);
    if (!parsed) this.skip({ name: "ENC", reason: "it does not decrypt with this key" });
    else if (!("command" in parsed))
      this.skip({ name: "ENC", reason: `what it holds is refused: ${parsed.reason}` });
    else if (parsed.command.needsSignature) this.skip({ name: "ENC", reason: "it holds another ENC" });
    else this.#instructions.add(parsed);
  }

  private skip({ name, reason }: Skip): void {
    if (++this.#skipCount <= MOST_SKIPS_EXPLAINED) this.#skips.push(name, reason);
  }
}
