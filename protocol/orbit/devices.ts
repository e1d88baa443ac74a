// What the reader needs of the world. main.ts decides which hardware stands behind each.
import type { RunCbc } from "../cards/transceiver";
import type { Network, NetworkSettings } from "../net/sockets";
import type { Log, Timers } from "../runtime";
import type { ListFlash } from "../access/stores";
import type { TapLog } from "../reader/tap-log";

/** The three bytes of a UI command. */
export interface Pattern {
  readonly bitmap: number;
  readonly cycles: number;
  readonly intervalMs: number;
}

export interface Indicators {
  /** Bit 0 is red, 1 amber, 2 green. */
  setResting(ledMask: number): void;
  /** Holds the LEDs as they rest now, with amber as given, until endOverride. */
  overrideAmber(on: boolean): void;
  endOverride(): void;
  lightLed(led: 1 | 2 | 3, ms: number): void;
  beep(ms: number): void;
  showGrant(on: boolean): void;
  play(pattern: Pattern): void;
}

export interface Coil {
  energise(on: boolean): void;
}

/** Times are the reader's local time, counted as if it were UTC. */
export interface ClockChip {
  read(): number | undefined;
  write(epochMs: number): void;
}

interface Chip {
  readonly status: string;
  /** How often it has been brought back from a fault since the start. */
  readonly recoveries: number;
}

export interface CardField extends Chip {
  /** Has each card that rests in the field arrive again, once it has answered again. */
  announceResting(): void;
  /** Whether arriving cards come with a transceiver to read them by. */
  holdArrivals(holds: boolean): void;
}

/** Bit 0 is the level of input 1, and bit 1 that of input 2. */
export type Contacts = number;

export interface StoredSettings {
  get(name: string): string | undefined;
}

/** Both calls reject with the cause, and then have changed everything or nothing. */
export interface SettingsStorage {
  /** Undefined removes a name. Resolves to all that is stored, and writes only if something differs. */
  update(changes: ReadonlyMap<string, string | undefined>): Promise<StoredSettings>;
  /** Keeps the names that begin with `#`, which are counters and not settings. */
  clear(): Promise<void>;
}

export interface Devices {
  readonly timers: Timers;
  readonly log: Log;
  readonly network: Network & Chip & { configure(settings: NetworkSettings): void };
  readonly storage: SettingsStorage;
  readonly coil: Coil;
  readonly indicators: Indicators;
  readonly cards: CardField;
  readonly inputs: { levels(): Contacts };
  readonly clockChip?: ClockChip;
  readonly tapLog: TapLog;
  readonly listFlash: ListFlash;
  /** Why the processor last started, in one word. */
  readonly startCause: string;
  readonly macAddress: Uint8Array;
  fillRandom(bytes: Uint8Array): void;
  md5(bytes: Uint8Array): Uint8Array;
  hmacSha256(key: Uint8Array, bytes: Uint8Array): Uint8Array;
  readonly runCbc: RunCbc;
  restart(isForUpdate: boolean): void;
}
