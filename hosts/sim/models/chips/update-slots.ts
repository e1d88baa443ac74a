import { createHash } from "node:crypto";
import { InputError, Misuse } from "../../errors";
import type { RandomSource } from "../../random";
import { type BootRecord, decodeRecord, encodeRecord, RECORD_BYTES } from "./boot-record";
import { PAGE_BYTES, PAGE_PROGRAM_US, SECTOR_BYTES, SECTOR_ERASE_US, type Spend } from "./nor-flash";

export const SLOT_BYTES = 0x1e0000;

export interface UpdateFaults {
  /** Each write to a slot reports success, and stores one bit wrongly. */
  corruptsWrites: boolean;
  /** Whatever the firmware would erase or write fails, and changes nothing. */
  refusesWrites: boolean;
  /** Once `afterSteps` more steps are done, `cut` is called in the middle of the next. */
  powerCut?: { afterSteps: number; cut(): void };
}

/** What outlives a power cut. A slot that has never been erased has no program here. */
export interface SlotContents {
  readonly records: readonly Buffer[];
  readonly programs: readonly (Buffer | undefined)[];
}

type IsLoadable = (program: Buffer) => boolean;

/**
 * ESP-IDF's two OTA slots and their boot record, with CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE.
 * Each slot has one copy of the record. The later of the usable copies wins, and with neither the first slot does.
 */
export class UpdateSlotsModel {
  readonly faults: UpdateFaults = { corruptsWrites: false, refusesWrites: false };
  /** Erasures and writes begun so far, of a slot or of the boot record. */
  steps = 0;
  eraseUs = SECTOR_ERASE_US;
  runningSlot = 0;
  /** In RTC memory, which a reset leaves alone. */
  bootMode: "application" | "bootloader" | undefined;
  onRecordChange: (() => void) | undefined;
  readonly #random: RandomSource;
  readonly #isLoadable: IsLoadable;
  readonly #records = [0, 1].map(() => Buffer.alloc(RECORD_BYTES, 0xff));
  readonly #slots: ({ cells: Buffer; length: number } | undefined)[] = [undefined, undefined];
  /** Bytes appended since `begin`, while the idle slot is open. */
  #written: number | undefined;
  #unfinished: { cells: Buffer; bytes: Uint8Array } | undefined;

  constructor(random: RandomSource, isLoadable: IsLoadable) {
    this.#random = random;
    this.#isLoadable = isLoadable;
  }

  get contents(): SlotContents {
    return { records: this.#records, programs: [this.#programIn(0), this.#programIn(1)] };
  }

  set contents({ records, programs }: SlotContents) {
    records.forEach((record, slot) => this.#records[slot].set(record));
    programs.forEach((program, slot) => {
      if (program) this.#allocate(slot).length = program.copy(this.#allocate(slot).cells);
    });
  }

  /** Each slot's state, where its copy of the record is whole. */
  get states(): (BootRecord["state"] | undefined)[] {
    return [0, 1].map((slot) => this.#recordOf(slot)?.state);
  }

  get isOnTrial(): boolean {
    return this.#recordOf(this.runningSlot)?.state === "on trial";
  }

  /**
   * The bootloader's choice after a reset: no program stands for the firmware that the board was made with.
   * It must `updateRecord` before the program runs.
   */
  start(): { program: Buffer | undefined; updateRecord: (spend: Spend) => void } {
    // The flash finishes its step without the processor.
    this.#finishStep();
    this.#written = undefined;
    const { states } = this;
    const rankOf = (slot: number): number => {
      const record = this.#recordOf(slot);
      if (!record) return 0;
      return record.state === "new" || record.state === "valid" ? record.sequence : -1;
    };
    const chosen = (rankOf(1) > rankOf(0) ? [1, 0] : [0, 1]).find((slot) => {
      const program = this.#programIn(slot);
      return program ? this.#isLoadable(program) : slot === 0;
    });
    if (chosen === undefined) throw new InputError("neither update slot holds a program that can start");
    this.runningSlot = chosen;
    return {
      program: this.#programIn(chosen),
      updateRecord: (spend) => {
        for (const slot of [0, 1]) if (states[slot] === "on trial") this.#mark(slot, "aborted", spend);
        if (states[chosen] === "new") this.#mark(chosen, "on trial", spend);
      },
    };
  }

  get hasRolledBack(): boolean {
    return this.#recordOf(this.#idleSlot)?.state === "aborted";
  }

  begin(spend: Spend): boolean {
    this.#written = undefined;
    if (this.isOnTrial) return false;
    // No record may vouch for a slot that is being rewritten.
    if (this.#recordOf(this.#idleSlot)) {
      if (this.faults.refusesWrites) return false;
      this.#erase(this.#records[this.#idleSlot], spend);
    }
    this.#written = 0;
    return true;
  }

  write(bytes: Uint8Array, spend: Spend): boolean {
    const from = this.#requireOpen("written");
    const end = from + bytes.length;
    if (end > SLOT_BYTES) throw new Misuse(`an update slot has only ${SLOT_BYTES} bytes`);
    if (this.faults.refusesWrites) return false;
    if (bytes.length === 0) return true;
    const slot = this.#allocate(this.#idleSlot);
    slot.length = end;
    for (let at = Math.ceil(from / SECTOR_BYTES) * SECTOR_BYTES; at < end; at += SECTOR_BYTES)
      this.#erase(slot.cells.subarray(at, at + SECTOR_BYTES), spend);
    const stored = Uint8Array.from(bytes);
    if (this.faults.corruptsWrites) stored[stored.length >> 1] ^= 0x10;
    this.#program(slot.cells.subarray(from, end), stored, spend);
    this.#written = end;
    return true;
  }

  /** All that has been written since `begin`, as it reads back. */
  readBack(): Buffer {
    const length = this.#requireOpen("read back");
    return this.#programIn(this.#idleSlot)?.subarray(0, length) ?? Buffer.alloc(0);
  }

  digest(): Buffer {
    return createHash("sha256").update(this.readBack()).digest();
  }

  select(spend: Spend): boolean {
    this.#requireOpen("selected");
    if (this.faults.refusesWrites || !this.#isLoadable(this.readBack())) return false;
    const sequence = (this.#recordOf(this.runningSlot)?.sequence ?? 0) + 1;
    this.#writeRecord(this.#idleSlot, { sequence, state: "new" }, spend);
    this.#written = undefined;
    return true;
  }

  confirm(spend: Spend): boolean {
    if (!this.isOnTrial) return true;
    if (this.faults.refusesWrites) return false;
    this.#mark(this.runningSlot, "valid", spend);
    return true;
  }

  losePower(): void {
    this.bootMode = undefined;
    if (!this.#unfinished) return;
    const { bytes } = this.#unfinished;
    const intact = bytes.length >> 1;
    bytes.set(this.#random(bytes.length - intact), intact);
    this.#finishStep();
  }

  get #idleSlot(): number {
    return 1 - this.runningSlot;
  }

  #requireOpen(verb: string): number {
    if (this.#written === undefined) throw new Misuse(`the idle slot was ${verb} with no update begun`);
    return this.#written;
  }

  #allocate(slot: number): { cells: Buffer; length: number } {
    return (this.#slots[slot] ??= { cells: Buffer.alloc(SLOT_BYTES), length: 0 });
  }

  #programIn(slot: number): Buffer | undefined {
    const held = this.#slots[slot];
    return held?.cells.subarray(0, held.length);
  }

  #recordOf(slot: number): BootRecord | undefined {
    return decodeRecord(this.#records[slot]);
  }

  #mark(slot: number, state: BootRecord["state"], spend: Spend): void {
    this.#writeRecord(slot, { sequence: this.#recordOf(slot)?.sequence ?? 0, state }, spend);
  }

  // Each copy has a sector to itself, which is erased even for a change of state.
  #writeRecord(slot: number, record: BootRecord, spend: Spend): void {
    this.#erase(this.#records[slot], spend);
    this.#program(this.#records[slot], encodeRecord(record), spend);
  }

  #erase(cells: Buffer, spend: Spend): void {
    this.#step(cells, Buffer.alloc(cells.length, 0xff), this.eraseUs, spend);
  }

  #program(cells: Buffer, bytes: Uint8Array, spend: Spend): void {
    this.#step(cells, bytes, Math.ceil(bytes.length / PAGE_BYTES) * PAGE_PROGRAM_US, spend);
  }

  // `spend` does not return once the processor has stopped.
  #step(cells: Buffer, bytes: Uint8Array, durationUs: number, spend: Spend): void {
    this.steps++;
    this.#unfinished = { cells, bytes };
    spend(durationUs / 2);
    const { powerCut } = this.faults;
    if (powerCut && powerCut.afterSteps-- <= 0) {
      this.faults.powerCut = undefined;
      powerCut.cut();
    }
    spend(durationUs / 2);
    this.#finishStep();
  }

  #finishStep(): void {
    if (!this.#unfinished) return;
    const { cells, bytes } = this.#unfinished;
    this.#unfinished = undefined;
    cells.set(bytes);
    if (this.#records.some((record) => record === cells)) this.onRecordChange?.();
  }
}
