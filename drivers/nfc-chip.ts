import type { FoundCard, Transceiver } from "../protocol/cards/transceiver";
import type { SpiDevice } from "./board";

const CASCADE_TAG = 0x88;
/** Long enough without a field for a card to forget that it was halted (ISO 14443-3). */
export const CARD_RESET_MS = 6;

export interface NfcChip extends Transceiver {
  /** Brings the chip from any state to ready for polling, with the field on. Rejects with the cause. */
  setUp(): Promise<void>;
  /** The polling core has stopped, with this card selected. */
  takeOver(card: FoundCard): void;
  /** Script is done with the chip until the polling core stops again. */
  handOver(): SpiDevice;
}

/** The four bytes that stand for a Type A UID at each cascade level. */
export function cascadeLevelsOf(uid: Uint8Array): number[][] {
  const levels: number[][] = [];
  for (; uid.length > 4; uid = uid.subarray(3)) levels.push([CASCADE_TAG, uid[0], uid[1], uid[2]]);
  levels.push([uid[0], uid[1], uid[2], uid[3]]);
  return levels;
}
