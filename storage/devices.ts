// What storage needs of a board.

/** A part of the processor's own NOR flash. Each call returns false if it failed. */
export interface FlashRegion {
  readonly bytes: number;
  readonly sectorBytes: number;
  read(address: number, into: Uint8Array): boolean;
  write(address: number, bytes: Uint8Array): boolean;
  /** Stalls the processor until it is done. */
  erase(address: number): boolean;
}

export type SdFailure =
  | "missing"
  | "unformatted"
  | "exfat"
  /** It has a GUID partition table, which FatFs is not built to read. */
  | "gpt"
  /** There is no room for the file. */
  | "full"
  /** The FAT or the directory makes no sense. */
  | "damaged"
  | "read failed"
  | "write failed"
  /** The card has been out since the file was opened. */
  | "pulled";

export type OnSdDone = (failure?: SdFailure) => void;

/**
 * One preallocated file on a FAT card, in sectors of 512 bytes. The work is done in a task of the host's, which gives
 * up on a card that stops answering. One call may be under way at a time, and its array is the host's until it is done.
 */
export interface SdCard {
  isPresent(): boolean;
  /** Changes that come faster than script can run are merged. */
  watch(onChange: () => void): void;
  /**
   * Starts the card afresh, and opens a file in its root folder. One that is absent or empty is created: its first two
   * sectors are zeros, even after a power cut, and the rest hold whatever the card held there.
   */
  open(name: string, sectorsIfNew: number, onDone: OnSdDone): void;
  /** The size of the open file. */
  sectors(): number;
  read(sector: number, into: Uint8Array, onDone: OnSdDone): void;
  /** Done once the card has stored it. No other sector is written, not even the directory's. */
  write(sector: number, bytes: Uint8Array, onDone: OnSdDone): void;
  /** zlib's CRC-32, for checking sectors. Script would take 12 ms over each. */
  crc32(bytes: Uint8Array): number;
}

export interface ListCrypto {
  hmacSha256(key: Uint8Array, bytes: Uint8Array): Uint8Array;
  fillRandom(bytes: Uint8Array): void;
}
