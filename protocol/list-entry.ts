// One card of the allow-list, as it travels from a server to the flash.

/** Values of `expiresS` that are not times. */
export const Expiry = Object.freeze({ dropped: 0, never: 0xffffffff });

export interface ListEntry {
  /** In hex. */
  readonly uid: string;
  /** The reader's local time in seconds, counted as if it were UTC. */
  readonly expiresS: number;
  /** Of the data that the card must give, if any. */
  readonly digest?: string;
}
