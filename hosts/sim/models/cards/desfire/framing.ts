import type { ApplicationAnswer, CardApplication } from "../application";
import { join, NOTHING } from "./bytes";
import { WorkUs } from "./command";
import { type Interpreter, isNativeCode } from "./interpreter";
import { Status } from "./status";

const Class = Object.freeze({ interindustry: 0x00, wrapped: 0x90 });
const SELECT = 0xa4;
const BY_NAME = 0x04;
const CARD_LEVEL_NAME = Buffer.from("D2760000850100", "hex");

const StatusWord = Object.freeze({
  ok: 0x9000,
  native: 0x9100,
  wrongLength: 0x6700,
  notFound: 0x6a82,
  wrongParameters: 0x6a86,
  unknownInstruction: 0x6d00,
  unknownClass: 0x6e00,
});

interface Apdu {
  readonly instruction: number;
  readonly p1: number;
  readonly p2: number;
  readonly data: Buffer;
  readonly le: number | undefined;
}

/** The four short cases of ISO 7816-4. */
function parseApdu(bytes: Buffer): Apdu | undefined {
  if (bytes.length < 4) return undefined;
  const [, instruction, p1, p2, lc] = bytes;
  if (bytes.length <= 5) return { instruction, p1, p2, data: NOTHING, le: bytes.at(4) };
  const end = 5 + lc;
  if (lc === 0 || bytes.length < end || bytes.length > end + 1) return undefined;
  return { instruction, p1, p2, data: bytes.subarray(5, end), le: bytes.at(end) };
}

function apduAnswer(statusWord: number, data = NOTHING, workUs: number = WorkUs.lookUp): ApplicationAnswer {
  return { bytes: Uint8Array.from(join(data, Buffer.of(statusWord >> 8, statusWord & 0xff))), workUs };
}

/** Tells native commands, wrapped ones and other APDUs apart, and answers each in its own form. */
export class Framing implements CardApplication {
  constructor(private readonly interpreter: Interpreter) {}

  respond(command: Uint8Array): ApplicationAnswer {
    const bytes = Buffer.from(command);
    if (bytes.length === 0) return { bytes: Uint8Array.of(Status.lengthError), workUs: WorkUs.lookUp };
    const [first] = bytes;
    const apdu = isNativeCode(first) ? undefined : parseApdu(bytes);
    if (first === Class.wrapped) return this.#answerWrapped(apdu);
    if (first === Class.interindustry) return apduAnswer(this.#interindustryStatus(apdu));
    if (apdu) return apduAnswer(StatusWord.unknownClass);
    const { status, data, workUs } = this.interpreter.execute(first, bytes.subarray(1));
    return { bytes: Uint8Array.of(status, ...data), workUs };
  }

  reset(): void {
    this.interpreter.reset();
  }

  #answerWrapped(apdu: Apdu | undefined): ApplicationAnswer {
    if (apdu?.le !== 0) return apduAnswer(StatusWord.wrongLength);
    if (apdu.p1 !== 0 || apdu.p2 !== 0) return apduAnswer(StatusWord.wrongParameters);
    const { status, data, workUs } = this.interpreter.execute(apdu.instruction, apdu.data);
    return apduAnswer(StatusWord.native | status, data, workUs);
  }

  #interindustryStatus(apdu: Apdu | undefined): number {
    if (!apdu) return StatusWord.wrongLength;
    if (apdu.instruction !== SELECT) return StatusWord.unknownInstruction;
    if (apdu.p1 !== BY_NAME || !apdu.data.equals(CARD_LEVEL_NAME)) return StatusWord.notFound;
    this.interpreter.reset();
    return StatusWord.ok;
  }
}
