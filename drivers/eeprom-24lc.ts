import type { Timers } from "../protocol/runtime";
import type { Memory } from "../storage/record-ring";
import type { EepromWiring, I2cDevice } from "./board";

// A write cycle takes up to 5 ms, and the chip acknowledges nothing meanwhile (DS20001203, section 7).
const ATTEMPTS = 8;
const PAUSE_MS = 1;
// A transfer holds up script; this many bytes take 1.5 ms.
const READ_BYTES = 64;

/** A 24LC32 to 24LC512: the sizes with a two-byte address. */
export class Eeprom24lc implements Memory {
  readonly bytes: number;
  readonly #pageBytes: number;
  readonly #device: I2cDevice;
  readonly #timers: Timers;

  constructor(wiring: EepromWiring, timers: Timers) {
    this.bytes = wiring.bytes;
    this.#pageBytes = wiring.pageBytes;
    this.#device = wiring.bus.open({ address: wiring.address, hz: 400_000 });
    this.#timers = timers;
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length; done += READ_BYTES) {
      const from = Uint8Array.of((address + done) >> 8, address + done);
      let attempt = 0;
      do await this.pauseBefore(attempt++);
      while (!this.#device.writeRead(from, bytes.subarray(done, done + READ_BYTES)));
    }
    return bytes;
  }

  async write(address: number, bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      // A write that ran past the end of its page would wrap to the page's start.
      const start = address + done;
      const piece = bytes.subarray(done, done + this.#pageBytes - (start % this.#pageBytes));
      const message = new Uint8Array(2 + piece.length);
      message.set([start >> 8, start]);
      message.set(piece, 2);
      let attempt = 0;
      do await this.pauseBefore(attempt++);
      while (!this.#device.write(message));
      done += piece.length;
    }
  }

  private pauseBefore(attempt: number): Promise<void> {
    if (attempt === ATTEMPTS) throw new Error("the EEPROM does not answer");
    return this.#timers.sleep(attempt === 0 ? 0 : PAUSE_MS);
  }
}
