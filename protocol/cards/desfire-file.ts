import { CardError, CardProblem } from "./card-error";
import { joinBytes, sameBytes } from "../text";
import { type Answer, type DesfireLink, refusal, Status } from "./desfire-link";
import { LegacySession, type Mode, type Session } from "./desfire-session";
import { LARGEST_READ_BYTES } from "./transceiver";

const Command = Object.freeze({ GetValue: 0x6c, ReadRecords: 0xbb, ReadData: 0xbd, GetFileSettings: 0xf5 });
const VALUE_BYTES = 4;

export interface FileRead {
  readonly id: number;
  readonly kind: "data" | "value" | "records";
  readonly mode: Mode;
  /** In bytes, or in records. */
  readonly offset: number;
  /** The bytes to read, or the size of a record. Zero leaves it to the card. */
  readonly length: number;
  /** Zero reads all. */
  readonly records: number;
}

/** Sends a command whose answer will come in this mode. */
export function sendInSession(
  link: DesfireLink,
  session: Session | undefined,
  code: number,
  parameters: readonly number[],
  mode: Mode,
): Promise<Answer> {
  const mac = session?.noteCommand(joinBytes([code], parameters), mode);
  const answering = link.send(code, mac ? joinBytes(parameters, mac) : parameters);
  session?.prepareForAnswer?.();
  return answering;
}

export async function readFile(
  link: DesfireLink,
  session: Session | undefined,
  file: FileRead,
): Promise<Uint8Array> {
  const { id, kind, mode, offset, records } = file;
  const what = `read file ${id}`;
  if (!session && mode !== "plain") throw new CardError(`cannot ${what}: that DF_COMM needs a DF_KEY`, true);
  const length = kind === "value" ? VALUE_BYTES : file.length * (kind === "records" ? records : 1);
  if (session instanceof LegacySession && mode === "plain") await requirePlain(link, id, length);

  const count = kind === "records" ? records : length;
  const code =
    kind === "value" ? Command.GetValue : kind === "records" ? Command.ReadRecords : Command.ReadData;
  const parameters = kind === "value" ? [id] : [id, offset, offset >> 8, offset >> 16, count, count >> 8, 0];
  const answer = await sendInSession(link, session, code, parameters, mode);
  if (answer.status !== Status.ok) throw refusal(what, answer.status);

  const data = session ? session.open(answer.data, mode, length) : answer.data;
  if (!data)
    throw new CardError(`cannot ${what}: its MAC or CRC is wrong; are DF_COMM and DF_DLEN right?`, true);
  if (data.length > LARGEST_READ_BYTES) throw new CardError(CardProblem.endless, true);
  if (data.length === 0 || (length > 0 && data.length !== length)) {
    throw new CardError(`cannot ${what}: it gave ${data.length} bytes; are DF_COMM and DF_DLEN right?`, true);
  }
  if (session?.isInDoubt) {
    // Data comes the same twice, and cipher text does not.
    const again = await sendInSession(link, session, code, parameters, mode);
    const second = again.status === Status.ok && session.open(again.data, mode, length);
    if (!second || !sameBytes(data, second))
      throw new CardError(`cannot ${what}: two reads of it differ; is DF_COMM right?`, true);
  }
  return data;
}

// Nothing vouches for a plain answer after a legacy authentication. If its length is not known either, a MAC or a
// cipher text could pass for data, unless the card says how the file is sent.
async function requirePlain(link: DesfireLink, id: number, length: number): Promise<void> {
  if (length > 0) return;
  const { status, data } = await link.send(Command.GetFileSettings, [id]);
  if (status !== Status.ok) throw refusal(`learn the size of file ${id}, so DF_DLEN must give it`, status);
  if (data[1] & 1)
    throw new CardError(`cannot read file ${id}: it is not plain, and DF_COMM says that it is`, true);
}
