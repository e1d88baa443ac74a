import { seededRandom } from "../../../random";
import { type Frame, frameOf, withoutCrc } from "../air";
import { AUTHENTICATE, cardProof, Crypto1, type KeyType, readerProof, successor } from "../crypto1";
import {
  acknowledge,
  answerWith,
  type MemoryCommands,
  MifareCommand,
  type Reaction,
  refuse,
} from "../memory-commands";
import { BLOCK_BYTES, type ClassicMemory, sectorOf } from "./memory";

const Nak = Object.freeze({ notAllowed: 0x04, damaged: 0x05 });
// An assumption, well inside the 10 ms that readers allow.
const WRITE_US = 4000;

interface Session {
  readonly cipher: Crypto1;
  readonly sector: number;
  readonly key: KeyType;
}

type State =
  | { name: "plain" }
  | { name: "challenging"; session: Session; nonce: Uint8Array }
  | { name: "authenticated"; session: Session }
  | { name: "writing"; session: Session; block: number };

/** What a selected MIFARE Classic does: authentication, READ and WRITE. */
export class ClassicCommands implements MemoryCommands {
  readonly #memory: ClassicMemory;
  readonly #uid: Uint8Array;
  #state: State = { name: "plain" };
  #challenges = 0;

  constructor(memory: ClassicMemory, uid: Uint8Array) {
    this.#memory = memory;
    this.#uid = uid.subarray(-4);
  }

  get isMidCommand(): boolean {
    return this.#state.name === "challenging" || this.#state.name === "writing";
  }

  reset(): void {
    this.#state = { name: "plain" };
  }

  decipher(frame: Frame): Frame | undefined {
    return this.#session?.cipher.crypt(frame);
  }

  hear(frame: Frame): Reaction | undefined {
    const state = this.#state;
    if (state.name === "challenging") return this.#verify(frame, state.session, state.nonce);
    // A request, or anything else that is too short to be a command.
    if (frame.bits < 32) return undefined;
    const command = withoutCrc(frame);
    const key = (["A", "B"] as const).find((type) => AUTHENTICATE[type] === command?.[0]);
    if (state.name !== "writing" && key && command?.length === 2 && command[1] < this.#memory.blockCount)
      return this.#challenge(key, sectorOf(command[1]));

    const session = this.#session;
    const reaction = command ? this.#obey(command) : refuse(Nak.damaged);
    if (!reaction || !session) return reaction;
    return { ...reaction, answer: { ...reaction.answer, ...session.cipher.crypt(reaction.answer) } };
  }

  get #session(): Session | undefined {
    const state = this.#state;
    return state.name === "authenticated" || state.name === "writing" ? state.session : undefined;
  }

  #challenge(key: KeyType, sector: number): Reaction {
    // After 32 steps any seed has become a value that the card's 16-bit generator can give.
    const nonce = successor(seededRandom(`${this.#uid.join()} ${this.#challenges++}`)(4), 32);
    const cipher = new Crypto1(this.#memory.trailerPart(sector, `key${key}`));
    const enciphered = cipher.encipherNonce(nonce, this.#uid);
    const answer = frameOf(this.#session ? enciphered : nonce);
    this.#state = { name: "challenging", session: { cipher, sector, key }, nonce };
    return { answer, staysSelected: true };
  }

  #verify({ bytes, bits }: Frame, session: Session, nonce: Uint8Array): Reaction | undefined {
    if (bits !== 64) return undefined;
    const { cipher } = session;
    cipher.decipherNonce(bytes.subarray(0, 4));
    if (Buffer.compare(cipher.crypt(frameOf(bytes.subarray(4))).bytes, readerProof(nonce)) !== 0)
      return undefined;
    this.#state = { name: "authenticated", session };
    return { answer: cipher.crypt(frameOf(cardProof(nonce))), staysSelected: true };
  }

  #obey(command: Uint8Array): Reaction | undefined {
    const state = this.#state;
    if (state.name === "writing") {
      if (command.length !== BLOCK_BYTES) return refuse(Nak.notAllowed);
      this.#memory.write(state.block, state.session.key, command);
      this.#state = { name: "authenticated", session: state.session };
      return acknowledge(WRITE_US);
    }
    const [code, block] = command;
    const known: number[] = [MifareCommand.read, MifareCommand.writeBlock, AUTHENTICATE.A, AUTHENTICATE.B];
    if (command.length !== 2 || !known.includes(code)) return undefined;
    const session = this.#session;
    if (session?.sector !== sectorOf(block)) return refuse(Nak.notAllowed);
    if (code === MifareCommand.read) {
      const data = this.#memory.read(block, session.key);
      return data ? answerWith(data) : refuse(Nak.notAllowed);
    }
    if (!this.#memory.mayWrite(block, session.key)) return refuse(Nak.notAllowed);
    this.#state = { name: "writing", session, block };
    return acknowledge();
  }
}
