import { Line } from "../../buses/pins";
import type { SpiChip } from "../../buses/spi-bus";
import type { AirWork, Field } from "../../cards/field";
import type { BoardClock, Scheduled } from "../../clock";
import { Misuse } from "../../errors";
import { Pn532Commands } from "./commands";
import { ACK_FRAME, decodeFrame, encodeFrame, ERROR_FRAME } from "./frames";

/** The manual gives only upper limits. `ack` and `command` are assumptions. */
export const Pn532DelayUs = Object.freeze({ wake: 2000, ack: 500, command: 400 });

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

/** NXP PN532 on its SPI link. */
export class Pn532Model implements SpiChip {
  readonly spi = { name: "PN532", maxHz: 5_000_000, modes: [0], lsbFirst: true };
  readonly interrupt = new Line(1);
  /** Counts resets and faults. */
  disturbances = 0;
  /** Called with each frame once the host has read it. */
  onFrameRead: ((frame: Uint8Array) => void) | undefined;
  readonly #clock: BoardClock;
  readonly #field: Field;
  readonly #resetPin: Line;
  #commands: Pn532Commands;
  #fault: Pn532Fault | undefined;
  #isAwake = false;
  #selectedAtUs = 0;
  #operation: number | undefined;
  #transferred: number[] = [];
  #outbox: Uint8Array[] = [];
  #lastReply: Uint8Array | undefined;
  #work: Scheduled | undefined;

  constructor({ clock, field, resetPin }: { clock: BoardClock; field: Field; resetPin: Line }) {
    this.#clock = clock;
    this.#field = field;
    this.#resetPin = resetPin;
    this.#commands = new Pn532Commands(field);
    resetPin.watch(() => this.reset());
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
    this.#commands = new Pn532Commands(this.#field);
    this.#isAwake = false;
    this.#selectedAtUs = this.#clock.nowUs;
    this.#operation = this.#lastReply = undefined;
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
    if (this.#operation !== DATA_READ) return;
    // Whatever the host has not clocked out by now is lost.
    const frame = this.#outbox.shift();
    if (frame) this.onFrameRead?.(frame);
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
    if (this.#operation === STATUS_READ) return this.hasFrameWaiting ? 1 : 0;
    return this.#operation === DATA_READ ? (this.#outbox[0]?.[position] ?? FILLER) : 0;
  }

  #receive(bytes: Uint8Array): void {
    const frame = decodeFrame(bytes);
    if (frame.kind === "damaged") return;
    this.#abort();
    if (frame.kind === "information") this.#perform(this.#execute(frame.body));
    else if (frame.kind === "nack" && this.#lastReply) this.#offer(this.#lastReply);
  }

  *#execute(body: Uint8Array): AirWork<void> {
    yield Pn532DelayUs.ack;
    this.#offer(ACK_FRAME);
    yield Pn532DelayUs.command;
    const [direction, code] = body;
    const answer =
      direction === 0xd4 && body.length > 1 ? yield* this.#commands.run(code, body.subarray(2)) : undefined;
    if (this.#fault === "no reply") return;
    this.#lastReply = answer ? encodeFrame([0xd5, code + 1, ...answer]) : ERROR_FRAME;
    const reply = this.#lastReply.slice();
    if (this.#fault === "damaged reply") {
      reply[reply.length - 3] ^= 0x01;
      this.inject("repaired");
    }
    this.#offer(reply);
  }

  #perform(work: AirWork<void>): void {
    const next = work.next();
    this.#work = next.done ? undefined : this.#clock.after(next.value, () => this.#perform(work));
  }

  #offer(frame: Uint8Array): void {
    this.#outbox.push(frame);
    this.#signal();
  }

  #signal(): void {
    this.interrupt.set(this.hasFrameWaiting && this.#commands.drivesInterrupt ? 0 : 1);
  }

  #abort(): void {
    this.#work?.cancel();
    this.#outbox = [];
    this.#signal();
  }
}
