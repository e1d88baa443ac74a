import { Line } from "../../buses/pins";
import type { SpiChip } from "../../buses/spi-bus";
import type { Field } from "../../cards/field";
import type { BoardClock } from "../../../clock";
import { Misuse } from "../../../errors";
import { Pn532Core, Pn532DelayUs } from "./core";
import { ACK_FRAME, decodeFrame } from "./frames";

const DATA_WRITE = 0x01;
const STATUS_READ = 0x02;
const DATA_READ = 0x03;
const FILLER = 0xaa;

/**
 * - "mute": stops acknowledging until it is reset.
 * - "no reply": acknowledges, but never replies, until it is reset.
 * - "damaged reply": the next reply has a wrong bit.
 * - "brown-out": resets by itself.
 * - "unplugged": answers nothing, whatever is done, until "repaired".
 */
export type Pn532Fault = "mute" | "no reply" | "damaged reply" | "brown-out" | "unplugged" | "repaired";

/** Ways in which real chips are reported to be harsher than the manual. docs/models.md has the sources. */
export interface Pn532Quirks {
  /** The fastest clock for bytes that follow each other without a gap. */
  maxHz?: number;
  /** For this long after a command or its acknowledgement, the status byte says "ready" whatever is true. */
  staleStatusUs?: number;
  /** How many frames go unheard after each reset. */
  framesLostOnWaking?: number;
  /** Until it has had a command, it falls asleep again whenever it is deselected. */
  dozesOff?: boolean;
}

/** NXP PN532 on its SPI link. */
export class Pn532Model implements SpiChip {
  quirks: Pn532Quirks = {};
  readonly interrupt = new Line(1);
  /** Counts resets and faults. */
  disturbances = 0;
  readonly #clock: BoardClock;
  readonly #field: Field;
  readonly #resetPin: Line;
  #core: Pn532Core;
  #fault: Pn532Fault | undefined;
  #isAwake = false;
  #framesSinceReset = 0;
  #statusStaleUntilUs = 0;
  #selectedAtUs = 0;
  #operation: number | undefined;
  #transferred: number[] = [];
  #outbox: Uint8Array[] = [];

  constructor({ clock, field, resetPin }: { clock: BoardClock; field: Field; resetPin: Line }) {
    this.#clock = clock;
    this.#field = field;
    this.#resetPin = resetPin;
    this.#core = this.#startCore();
    resetPin.watch(() => this.reset());
  }

  get spi(): SpiChip["spi"] {
    return { name: "PN532", maxHz: this.quirks.maxHz ?? 5_000_000, modes: [0], lsbFirst: true };
  }

  get hasFault(): boolean {
    return this.#fault !== undefined;
  }

  get hasFrameWaiting(): boolean {
    return this.#outbox.length > 0;
  }

  inject(fault: Pn532Fault): void {
    this.disturbances++;
    this.#fault = fault === "repaired" || fault === "brown-out" ? undefined : fault;
    if (fault !== "no reply" && fault !== "damaged reply") this.#abort();
    if (fault === "brown-out" || fault === "unplugged") this.reset();
  }

  reset(): void {
    this.disturbances++;
    this.#abort();
    this.#core = this.#startCore();
    this.#isAwake = false;
    this.#framesSinceReset = 0;
    this.#selectedAtUs = this.#clock.nowUs;
    this.#operation = undefined;
    if (this.#fault !== "unplugged") this.#fault = undefined;
  }

  select(): void {
    this.#selectedAtUs = this.#clock.nowUs;
    this.#operation = undefined;
    this.#transferred = [];
  }

  exchange(bytes: Uint8Array): void {
    const isPowered = this.#resetPin.level === 1 && this.#fault !== "unplugged";
    this.#isAwake ||= isPowered && this.#clock.nowUs - this.#selectedAtUs >= Pn532DelayUs.wake;
    const isListening = this.#isAwake && this.#fault !== "mute";
    for (let index = 0; index < bytes.length; index++)
      bytes[index] = isListening ? this.#exchangeByte(bytes[index]) : 0;
  }

  deselect(): void {
    if (this.#operation === DATA_WRITE) this.#receive(Uint8Array.from(this.#transferred));
    if (this.quirks.dozesOff && !this.#hasHadCommand) this.#isAwake = false;
    if (this.#operation !== DATA_READ) return;
    // Whatever the host has not clocked out by now is lost.
    const frame = this.#outbox.shift();
    if (frame?.length === ACK_FRAME.length) this.#makeStatusStale();
    if (this.#core.commands.isPoweredDown && !this.#core.isWorking && !this.hasFrameWaiting)
      this.#isAwake = false;
    this.#signal();
  }

  #exchangeByte(byte: number): number {
    if (this.#operation === undefined) {
      this.#operation = byte & 0x03;
      if (this.#operation === 0) throw new Misuse(`the PN532 has no SPI operation ${byte}`);
      if (this.#operation !== DATA_READ) return 0;
      if (!this.hasFrameWaiting) throw new Misuse("the PN532 was read while it was not ready");
      this.interrupt.set(1);
      return 0;
    }
    const position = this.#transferred.push(byte) - 1;
    if (this.#operation === STATUS_READ)
      return this.hasFrameWaiting || this.#clock.nowUs < this.#statusStaleUntilUs ? 1 : 0;
    return this.#operation === DATA_READ ? (this.#outbox[0]?.[position] ?? FILLER) : 0;
  }

  #receive(bytes: Uint8Array): void {
    const frame = decodeFrame(bytes);
    if (frame.kind === "damaged") return;
    this.#framesSinceReset++;
    if (!this.#hasHadCommand) return;
    this.#abort();
    this.#makeStatusStale();
    this.#core.receive(frame);
  }

  get #hasHadCommand(): boolean {
    return this.#framesSinceReset > (this.quirks.framesLostOnWaking ?? 0);
  }

  #makeStatusStale(): void {
    this.#statusStaleUntilUs = this.#clock.nowUs + (this.quirks.staleStatusUs ?? 0);
  }

  #startCore(): Pn532Core {
    return new Pn532Core(this.#clock, this.#field, { send: (frame, kind) => this.#offer(frame, kind) });
  }

  #offer(frame: Uint8Array, kind: "ack" | "reply" | "repeat"): void {
    if (kind !== "ack" && this.#fault === "no reply") return;
    if (kind === "reply" && this.#fault === "damaged reply") {
      frame[frame.length - 3] ^= 0x01;
      this.inject("repaired");
    }
    this.#outbox.push(frame);
    this.#signal();
  }

  #signal(): void {
    this.interrupt.set(this.hasFrameWaiting && this.#core.commands.drivesInterrupt ? 0 : 1);
  }

  #abort(): void {
    this.#core.abort();
    this.#outbox = [];
    this.#signal();
  }
}
