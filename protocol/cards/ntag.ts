import { CardError } from "./card-error";
import { ANSWER_MS, type NtagSecret, type PasswordMemory, sendPassword } from "./ntag-password";
import type { FoundCard, Transceiver } from "./transceiver";

export type { PasswordMemory };

const READ = 0x30;
const FAST_READ = 0x3a;
const PAGE_BYTES = 4;
const READ_PAGES = 4;
// With its CRC, this fills the RC522's FIFO.
const FAST_READ_PAGES = 15;

export interface NtagRead {
  readonly firstPage: number;
  readonly lastPage: number;
  readonly secret?: NtagSecret;
}

/** Pages of an NTAG21x or an Ultralight. */
export async function readNtag(
  transceiver: Transceiver,
  card: FoundCard,
  read: NtagRead,
  memory: PasswordMemory,
): Promise<Uint8Array> {
  const { firstPage, lastPage, secret } = read;
  if (lastPage < firstPage) throw new CardError("NEND is before NSTART", true);
  if (secret) await sendPassword(transceiver, card, secret, memory);

  const data = new Uint8Array(PAGE_BYTES * (lastPage - firstPage + 1));
  if (await readFast(transceiver, read, data)) return data;
  // The first Ultralights have neither FAST_READ nor a password.
  if (!secret && (await transceiver.reselect(card)) && (await readSlowly(transceiver, read, data)))
    return data;
  throw new CardError(`pages ${firstPage} to ${lastPage} are protected, or it has no such pages`);
}

async function readFast(
  transceiver: Transceiver,
  { firstPage, lastPage }: NtagRead,
  data: Uint8Array,
): Promise<boolean> {
  for (let page = firstPage; page <= lastPage; page += FAST_READ_PAGES) {
    const last = Math.min(page + FAST_READ_PAGES - 1, lastPage);
    const pages = await ask(transceiver, [FAST_READ, page, last], PAGE_BYTES * (last - page + 1));
    if (!pages) return false;
    data.set(pages, PAGE_BYTES * (page - firstPage));
  }
  return true;
}

// READ wraps to page 0 at the end of what it may read, without saying so. But it refuses to start there, so asking
// for the last page first shows that none of the wanted pages is beyond that end.
async function readSlowly(
  transceiver: Transceiver,
  { firstPage, lastPage }: NtagRead,
  data: Uint8Array,
): Promise<boolean> {
  if (!(await ask(transceiver, [READ, lastPage], PAGE_BYTES * READ_PAGES))) return false;
  for (let page = firstPage; page <= lastPage; page += READ_PAGES) {
    const pages = await ask(transceiver, [READ, page], PAGE_BYTES * READ_PAGES);
    if (!pages) return false;
    data.set(pages.subarray(0, PAGE_BYTES * (lastPage - page + 1)), PAGE_BYTES * (page - firstPage));
  }
  return true;
}

async function ask(
  transceiver: Transceiver,
  frame: ArrayLike<number>,
  length: number,
): Promise<Uint8Array | undefined> {
  const answer = await transceiver.exchangeFrame(frame, ANSWER_MS);
  return answer?.length === length ? answer : undefined;
}
