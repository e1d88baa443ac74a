import { Batch } from "../commands/batch";
import type { FamiliarLines } from "../commands/familiar-lines";
import { type Instruction, LONGEST_LINE, NO_NAME, type Skip } from "../commands/instructions";
import type { Value } from "../commands/syntax";
import type { BodyReader } from "../net/http-response";
import { bytesOfHex } from "../text";
import { ReplyBlock } from "./reply-block";
import type { PageRequest } from "./requests";
import { LONGEST_SIGNED_BLOCK, type Seal, SIGNATURE_LINE_LENGTH, SIGNATURE_NAME } from "./signatures";

export const MOST_CARDS_A_PAGE = 24;
const MOST_SKIPS_KEPT = 6;
// One for every secret. Decrypting them all is one turn of script.
const MOST_ENVELOPES = 10;

const RUN_TOGETHER: Skip = Object.freeze({ name: NO_NAME, reason: "two commands have run together" });

export interface Vocabulary {
  readonly lines: FamiliarLines;
  /** The settings in force. */
  readonly values: Readonly<Record<string, Value>>;
}

/** One reply's body, from its first byte to what may be obeyed. */
export class Reply implements BodyReader {
  readonly block: ReplyBlock;
  readonly batch: Batch;
  /** The first few lines that are not valid commands. */
  skips: Skip[] | undefined;
  skipCount = 0;
  readonly #lines: FamiliarLines;
  readonly #seal: Seal | undefined;
  readonly #page: PageRequest | undefined;
  #envelopes: Uint8Array[] | undefined;

  /** `page` is the request, if that was for a page of the allow-list. */
  constructor({ lines, values }: Vocabulary, seal: Seal | undefined, page: PageRequest | undefined) {
    this.#lines = lines;
    this.#seal = seal;
    this.#page = page;
    this.batch = new Batch(values, page ? MOST_CARDS_A_PAGE : 0);
    const keptCharacters = seal ? SIGNATURE_LINE_LENGTH + LONGEST_SIGNED_BLOCK : 0;
    this.block = new ReplyBlock((line) => this.readLine(line), keptCharacters);
  }

  read(text: string): boolean {
    return this.block.read(text);
  }

  /** For a reply to a signed request: says why it cannot be trusted, or else decrypts what it holds. */
  authenticate(seal: Seal): string | undefined {
    const { state, text } = this.block;
    if (state === "too long") return `a signed reply's block is over ${LONGEST_SIGNED_BLOCK} characters`;
    const fault = seal.faultIn(state === "closed" ? text : "");
    if (fault === undefined) this.#envelopes?.forEach((envelope) => this.open(seal.decrypt(envelope)));
    return fault;
  }

  private readLine(line: string): void {
    if (this.#seal && line.startsWith(SIGNATURE_NAME) && line.length <= LONGEST_LINE) {
      // What follows the signature is signed, even if the server has left out the line end.
      line = line.slice(SIGNATURE_LINE_LENGTH);
      if (line.trim() === "") return;
    }
    const parsed = this.#lines.parse(line);
    if (this.#page && hidesEntry(line, parsed)) return this.skip(RUN_TOGETHER);
    if (!("command" in parsed)) this.skip(parsed);
    else if (this.#seal && isEnvelope(parsed)) this.keepEnvelope(String(parsed.value));
    else this.batch.add(parsed);
  }

  private keepEnvelope(hex: string): void {
    if ((this.#envelopes ??= []).length < MOST_ENVELOPES) this.#envelopes.push(bytesOfHex(hex));
    else this.skip({ name: "ENC", reason: `a reply may have ${MOST_ENVELOPES}` });
  }

  // What was encrypted stays out of the diagnostics, even where it looks like a name.
  private open(line: string | undefined): void {
    const parsed = line === undefined ? undefined : this.#lines.parse(line);
    if (!parsed) this.skip({ name: "ENC", reason: "it does not decrypt with this key" });
    else if (!("command" in parsed))
      this.skip({ name: "ENC", reason: `what it holds is refused: ${parsed.reason}` });
    else if (isEnvelope(parsed)) this.skip({ name: "ENC", reason: "it holds another ENC" });
    else this.batch.add(parsed);
  }

  private skip(skip: Skip): void {
    this.#page?.onSkip(skip);
    if (++this.skipCount <= MOST_SKIPS_KEPT) (this.skips ??= []).push(skip);
  }
}

function isEnvelope({ command }: Instruction): boolean {
  return command.name === "ENC";
}

/** A line end is missing, so that a page's entry lies in the value of a command that is skipped or ignores its value. */
function hidesEntry(line: string, parsed: Instruction | Skip): boolean {
  if (("command" in parsed && parsed.value !== "") || !line.includes("=")) return false;
  const value = line.slice(line.indexOf("=")).toUpperCase();
  return value.includes("LS_") || value.includes("ENC=");
}
