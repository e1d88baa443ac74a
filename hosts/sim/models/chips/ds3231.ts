import type { I2cChip } from "../buses/i2c-bus";
import type { BoardClock } from "../../clock";
import { Misuse } from "../../errors";

const TIME_REGISTERS = 7;
const CONTROL = 0x0e;
const STATUS = 0x0f;
const REGISTER_COUNT = 0x13;
const OSF = 0x80;
const MONTH = 0x05;
const CENTURY = 0x80;

const bcd = (value: number): number => parseInt(String(value), 16);

/** Maxim DS3231 with a battery. A new one has its oscillator-stop flag set. */
export class Ds3231Model implements I2cChip {
  readonly address = 0x68;
  isAbsent = false;
  /** Another program may have left the chip counting hours from 1 to 12. */
  isTwelveHour = false;
  /** Added to the board's time, in milliseconds, this gives the chip's. */
  offsetMs = Date.UTC(2000, 0, 1);
  readonly #clock: BoardClock;
  readonly #registers = new Uint8Array(REGISTER_COUNT);
  /** The weekday is a counter that steps at midnight, from whatever it was set to. */
  #weekdayLead = 0;

  constructor(clock: BoardClock) {
    this.#clock = clock;
    this.loseBattery();
  }

  loseBattery(): void {
    this.#registers[CONTROL] = 0x1c;
    this.#registers[STATUS] = OSF | 0x08;
  }

  acknowledges(): boolean {
    return !this.isAbsent;
  }

  transfer(bytes: Uint8Array, into?: Uint8Array): void {
    const [start] = bytes;
    const data = bytes.subarray(1);
    if (bytes.length === 0 || start + (into ?? data).length > REGISTER_COUNT)
      throw new Misuse("no such DS3231 register");
    this.#latchTime();
    if (into) return into.set(this.#registers.subarray(start, start + into.length));
    const hadStopped = this.#registers[STATUS] & OSF;
    this.#registers.set(data, start);
    // The flag can be cleared, but not set.
    this.#registers[STATUS] &= hadStopped | ~OSF;
    if (start < TIME_REGISTERS && data.length > 0) this.#takeTime();
  }

  #latchTime(): void {
    const now = new Date(this.offsetMs + this.#clock.nowUs / 1000);
    const hour = now.getUTCHours();
    const hours = this.isTwelveHour ? 0x40 | (hour >= 12 ? 0x20 : 0) | bcd(hour % 12 || 12) : bcd(hour);
    const weekday = 1 + ((now.getUTCDay() + this.#weekdayLead) % 7);
    const century = this.#registers[MONTH] & CENTURY;
    const date = [weekday, now.getUTCDate(), now.getUTCMonth() + 1, now.getUTCFullYear() % 100];
    this.#registers.set([bcd(now.getUTCSeconds()), bcd(now.getUTCMinutes()), hours, ...date.map(bcd)]);
    this.#registers[MONTH] |= century;
  }

  #takeTime(): void {
    const digits = Array.from(this.#registers.subarray(0, TIME_REGISTERS), (byte, register) =>
      (register === MONTH ? byte & ~CENTURY : byte).toString(16).padStart(2, "0"),
    );
    const [seconds, minutes, hours, weekday, day, month, year] = digits;
    const epochMs = Date.parse(`20${year}-${month}-${day}T${hours}:${minutes}:${seconds}Z`);
    if (Number.isNaN(epochMs) || weekday < "01" || weekday > "07") {
      throw new Misuse(`the DS3231 was set to an impossible time: ${digits.join(" ")}`);
    }
    this.isTwelveHour = false;
    this.#weekdayLead = (Number(weekday) + 6 - new Date(epochMs).getUTCDay()) % 7;
    this.offsetMs = epochMs - this.#clock.nowUs / 1000;
  }
}
