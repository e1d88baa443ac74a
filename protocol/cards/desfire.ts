import { CardError, CardProblem } from "./card-error";
import { joinBytes } from "../text";
import { authenticate, type CardCrypto, type DesfireKey } from "./desfire-auth";
import { type DesfireLink, refusal, Status } from "./desfire-link";
import { LegacySession, type Mode, type Session } from "./desfire-session";
import { LARGEST_READ_BYTES } from "./transceiver";

const Command = Object.freeze({
  SelectApplication: 0x5a,
  GetValue: 0x6c,
  ReadRecords: 0xbb,
  ReadData: 0xbd,
  GetFileSettings: 0xf5,
});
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

export interface DesfireRead {
  readonly aid: Uint8Array;
  /** None for a file that is free to read. */
  readonly key?: DesfireKey;
  readonly file: FileRead;
}

export async function readDesfire(
  link: DesfireLink,
  read: DesfireRead,
  crypto: CardCrypto,
): Promise<Uint8Array> {
  // The guide does not say which way round an AID is written, and both are in use.
  let { status } = await link.sendFrame(Command.SelectApplication, read.aid);
  if (status === Status.noSuchApplication) {
    ({ status } = await link.sendFrame(Command.SelectApplication, read.aid.slice().reverse()));
  }
  if (status !== Status.ok) throw refusal("select the application", status);
  return readFile(link, read.key && (await authenticate(link, read.key, crypto)), read.file);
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
  session?.noteCommand(joinBytes([code], parameters));
  const answer = await link.send(code, parameters);
  if (answer.status !== Status.ok) throw refusal(what, answer.status);

  const data = session ? session.open(answer.data, mode, length) : answer.data;
  if (!data)
    throw new CardError(`cannot ${what}: its MAC or CRC is wrong; are DF_COMM and DF_DLEN right?`, true);
  if (data.length > LARGEST_READ_BYTES) throw new CardError(CardProblem.endless, true);
  if (data.length === 0 || (length > 0 && data.length !== length)) {
    throw new CardError(`cannot ${what}: it gave ${data.length} bytes; are DF_COMM and DF_DLEN right?`, true);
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
