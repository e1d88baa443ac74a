import { CardError } from "./card-error";
import { joinBytes } from "../text";
import type { FoundCard, Transceiver } from "./transceiver";

const AUTHENTICATE_A = 0x60;
const AUTHENTICATE_B = 0x61;
const READ = 0x30;
const BLOCK_BYTES = 16;

export interface ClassicRead {
  readonly block: number;
  readonly keyName: "A" | "B";
  readonly key: Uint8Array;
}

/** One block of a MIFARE Classic. A wrong key and a disturbed frame look the same, so neither is final. */
export async function readClassic(
  transceiver: Transceiver,
  card: FoundCard,
  read: ClassicRead,
): Promise<Uint8Array> {
  const { block, keyName, key } = read;
  const command = [keyName === "A" ? AUTHENTICATE_A : AUTHENTICATE_B, block];
  if (
    !(await transceiver.authenticateClassic(card, joinBytes(joinBytes(command, key), card.uid.subarray(-4))))
  ) {
    throw new CardError(`key ${keyName} is wrong for block ${block}, or there is no such block`);
  }
  const data = await transceiver.exchangeClassic([READ, block]);
  if (data?.length !== BLOCK_BYTES)
    throw new CardError(`its access bits do not let key ${keyName} read block ${block}`);
  return data;
}
