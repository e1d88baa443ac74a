// What a host supplies. The shapes follow ECMA-419 where it has one. Callbacks never fire from inside a call.

import type { RunCbc } from "../protocol/cards/transceiver";

export type Level = 0 | 1;

export interface OutputPin {
  /** Sets the level, also while the pin still floats. */
  write(level: Level): void;
  /** Starts driving the level last written. */
  enable(): void;
}

/** Pulled up. */
export interface InputPin {
  read(): Level;
  /** Edges that come faster than script can run are merged. */
  watch(edge: "falling" | "both", onEdge: () => void): void;
  unwatch(): void;
}

export interface SpiSettings {
  readonly hz: number;
  readonly mode: 0 | 1 | 2 | 3;
  readonly lsbFirst: boolean;
}

export interface SpiDevice {
  /** Full duplex, in place. Selects the chip, and deselects it afterwards unless told not to. */
  transfer(bytes: Uint8Array, keepSelected?: boolean): void;
}

/** One chip select on a bus. */
export interface SpiPort {
  open(settings: SpiSettings): SpiDevice;
}

/** Both calls return false if the device does not acknowledge. */
export interface I2cDevice {
  write(bytes: Uint8Array): boolean;
  /** Writes, then reads after a repeated start. */
  writeRead(bytes: Uint8Array, into: Uint8Array): boolean;
}

export interface I2cBus {
  /** A reset in the middle of a read can leave a chip holding SDA low, so this first clocks it free. */
  open(settings: { readonly address: number; readonly hz: number }): I2cDevice;
}

/** A part of the processor's own NOR flash. Each call returns false if it failed. */
export interface FlashRegion {
  readonly bytes: number;
  readonly sectorBytes: number;
  read(address: number, into: Uint8Array): boolean;
  write(address: number, bytes: Uint8Array): boolean;
  /** Stalls the processor until it is done. */
  erase(address: number): boolean;
}

export interface TickSource {
  /** Milliseconds, as a 32-bit count that wraps. */
  ticks(): number;
  /** There is one alarm: setting it replaces the last. */
  setAlarm(delayMs: number, onAlarm: () => void): void;
}

/** drivers/poll-core, running in a task of the host's. */
export interface PollCore {
  /** The core owns the device from now until it reports a fault or a held card. */
  start(device: SpiDevice, onReadable: () => void): void;
  /** Copies out the oldest PollEvent, or returns false if none waits. */
  read(event: Uint8Array): boolean;
  holdArrivals(holds: boolean): void;
  announceResting(): void;
}

export interface SerialPort {
  watch(onReadable: () => void): void;
  /** Returns how many bytes it copied. */
  read(into: Uint8Array): number;
  /** Does not block. */
  write(text: string): void;
}

export type SdFailure =
  | "missing"
  | "unformatted"
  | "exfat"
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

/** Which program the next restart leads to. */
export type BootMode = "application" | "bootloader";

/** Two firmware slots with rollback, as ESP-IDF has them. Calls stall the processor, and return false if they fail. */
export interface UpdateSlots {
  /** As signed images name it. */
  readonly boardName: string;
  readonly slotBytes: number;
  /** False in a build with no public key. */
  readonly hasKey: boolean;
  /** ECDSA P-256 with SHA-256, by the build's key. The signature is r and s, in 64 bytes. */
  isSigned(bytes: Uint8Array, signature: Uint8Array): boolean;
  /** Starts over in the idle slot. Fails while the running firmware is on trial. */
  begin(): boolean;
  /** Appends, and erases each sector as it is reached. */
  write(bytes: Uint8Array): boolean;
  /** SHA-256 of all that has been written, as it reads back. */
  digest(): Uint8Array;
  /** Has the next start try the idle slot, if that holds a program for this processor. */
  select(): boolean;
  /** True from a new firmware's first start until `confirm`. Any reset meanwhile brings the old one back. */
  isOnTrial(): boolean;
  confirm(): boolean;
  /** What `setBootMode` last said. It outlives a reset, and is undefined after a power cut. */
  bootMode(): BootMode | undefined;
  setBootMode(mode: BootMode): void;
}

export interface Buzzer {
  sound(on: boolean): void;
  /** For the sounds that follow. A buzzer with an oscillator of its own has one pitch only. */
  tune(isLow: boolean): void;
}

export interface Watchdog {
  start(timeoutMs: number): void;
  feed(): void;
}

export interface RelayWiring {
  readonly pin: OutputPin;
  /** The level that energises the coil. A resistor must pull the pin to the other one. */
  readonly activeLevel: Level;
}

export interface EepromWiring {
  readonly bus: I2cBus;
  readonly address: number;
  readonly bytes: number;
  readonly pageBytes: number;
}

export interface NfcWiring {
  readonly spi: SpiPort;
  readonly reset?: OutputPin;
  readonly interrupt?: InputPin;
}

/** Why the processor last started. */
export type StartCause = "power" | "restart" | "watchdog" | "abort" | "brownout";

export type Jumper = "bl" | "def" | "dhcp";

/** A board leaves out the optional parts that it lacks. Its own functions are called without `this`. */
export interface Board {
  readonly macAddress: Uint8Array;
  readonly startCause: StartCause;
  readonly time: TickSource;
  readonly nfc: NfcWiring & { readonly chip: "pn532" | "rc522"; readonly pollCore: PollCore };
  readonly ethernet: { readonly spi: SpiPort; readonly reset?: OutputPin; readonly interrupt?: InputPin };
  /** Where the settings are kept. */
  readonly memory: { readonly eeprom: EepromWiring } | { readonly flash: FlashRegion };
  /** Room for the allow-list. */
  readonly listFlash: FlashRegion;
  /** The bus of a DS3231. */
  readonly clockChip?: I2cBus;
  readonly relay: RelayWiring;
  readonly inputs: readonly [InputPin?, InputPin?];
  readonly leds: { readonly red?: OutputPin; readonly amber?: OutputPin; readonly green?: OutputPin };
  readonly buzzer?: Buzzer;
  readonly sdCard?: SdCard;
  readonly updates?: UpdateSlots;
  readonly serial: SerialPort;
  readonly watchdog: Watchdog;
  hasJumper(jumper: Jumper): boolean;
  fillRandom(bytes: Uint8Array): void;
  md5(bytes: Uint8Array): Uint8Array;
  hmacSha256(key: Uint8Array, bytes: Uint8Array): Uint8Array;
  readonly runCbc: RunCbc;
  log(text: string): void;
  restart(): void;
}
