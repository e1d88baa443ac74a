// What the reader needs of its offline log.

/** What the allow-list made of a tap. The log stores a place in this list, so add only at its end. */
export const DECISIONS = Object.freeze([
  "granted",
  "unlisted",
  "expired",
  "noclock",
  "baddata",
  "late",
] as const);
export type Decision = (typeof DECISIONS)[number];

/** Everything that a CO carries. */
export interface TapRecord {
  /** In hex: 4, 7 or 10 bytes. */
  readonly uid: string;
  /** In hex: up to 1,024 bytes. */
  readonly data?: string;
  /** Empty, or 8 hex digits. */
  readonly sid: string;
  /** The reader's own address and MAC address, as a request shows them. */
  readonly id: string;
  readonly mac: string;
  /** Bit 0 is input 1 and bit 1 input 2. Undefined unless CO_INPUTS was on. */
  readonly contacts?: number;
  /** The reader's local time, counted as if it were UTC. */
  readonly epochMs: number;
  readonly isClockSet: boolean;
  /** 32 hex digits. Undefined in a record whose time has been corrected, since that no longer matches. */
  readonly md5?: string;
  /** The tap's number, if SEQ was on. */
  readonly seq?: number;
  readonly decision?: Decision;
}

/** Calls may overlap, and are served in order. Each rejects, within a bounded time, with a cause for an installer. */
export interface TapLog {
  /** A card is in the slot, and its log is open. */
  readonly isReady: boolean;
  /** A card is in the slot, and cannot be used. */
  readonly hasFailed: boolean;
  readonly status: string;
  /** How many taps wait, or zero while the log is not open. */
  readonly backlog: number;
  /** Resolves when the first try at opening the log is over, either way. Later tries happen by themselves. */
  start(): Promise<void>;
  /** Resolves only once the record would survive a power cut. */
  append(record: TapRecord): Promise<void>;
  /** The first record that is neither delivered nor set aside. */
  oldest(): Promise<TapRecord | undefined>;
  /** Deals with the record that `oldest` gave. Resolves only once that would survive a power cut. */
  retire(fate: "delivered" | "set aside"): Promise<void>;
  /** The clock has been set: records appended since this boot while it was not get `shiftMs` added, for good. */
  correctTimes(shiftMs: number): void;
}
