import type { FoundCard, Transceiver } from "../protocol/cards/transceiver";
import { crcA } from "../protocol/crc";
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

/** A Type A answer without its CRC, or undefined if that is wrong. */
export function withoutCrcA(answer: Uint8Array): Uint8Array | undefined {
  return answer.length > 2 && crcA(answer) === 0 ? answer.subarray(0, -2) : undefined;
}

/** Likewise, but a lone byte holds a NAK, which has four bits and no CRC. */
export function frameOrNakIn(answer: Uint8Array | undefined): Uint8Array | number | undefined {
  return answer && (answer.length === 1 ? answer[0] & 0x0f : withoutCrcA(answer));
}

/** The four bytes that stand for a Type A UID at each cascade level. */
export function cascadeLevelsOf(uid: Uint8Array): number[][] {
  const levels: number[][] = [];
  for (; uid.length > 4; uid = uid.subarray(3)) levels.push([CASCADE_TAG, uid[0], uid[1], uid[2]]);
  levels.push([uid[0], uid[1], uid[2], uid[3]]);
  return levels;
}
