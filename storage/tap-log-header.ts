// The log's header: its tail and head, its counts and its time corrections. docs/storage.md has the layout.
import { FORMAT_VERSION, Kind, LogError, type LogFault, type LogFile, Seal, Sector } from "./tap-log-file";
import { LATEST_EPOCH_MS } from "./tap-log-record";

export const HEADER_SECTORS = 2;
/** A position counts the sectors appended since the log was made, and never wraps. */
export const Field = Object.freeze({
  sectors: 16,
  /** The position of the oldest tap that waits. */
  tail: 20,
  /** The position of the next tap. */
  head: 24,
  waiting: 28,
  /** May be lower than the number of marks, which is the true count. */
  setAside: 32,
  damaged: 36,
  corrections: 40,
});

// The header's body is full, so this flag takes a byte of the frame that otherwise only taps use.
const HAS_REFUSED_TAPS = Seal.part;
const FIRST_CORRECTION = 44;
const CORRECTION_BYTES = 16;
const MOST_CORRECTIONS = 29;
// No card lasts for this many writes, and a count that wrapped would bring retired taps back.
const HIGHEST_COUNT = 0xf000_0000;

export class Header extends Sector {
  /** False if the file is new. Throws a LogError if it holds anything but a log that this firmware can use. */
  async load(file: LogFile, capacity: number): Promise<boolean> {
    let lastWasBlank = false;
    let fault: LogFault = "not a log";
    const isFound = await file.readTwin(0, this, (copy) => {
      lastWasBlank = copy.get(Seal.magic) === 0 && copy.get(Seal.crc) === 0;
      if (!file.isIntact(copy)) return false;
      if (copy.bytes[Seal.version] > FORMAT_VERSION) throw new LogError("later format");
      if (copy.bytes[Seal.kind] !== Kind.header) return false;
      if (copy.get(Field.sectors) !== file.sectors) throw new LogError("wrong size");
      if (this.makesSense(capacity)) return true;
      fault = "senseless header";
      return false;
    });
    // The second copy is written before any tap, so a file in which it is still blank holds no taps.
    if (!isFound && lastWasBlank && fault === "not a log") return false;
    if (!isFound) throw new LogError(fault);
    file.logId = this.get(Seal.logId);
    return true;
  }

  /** Writes the first copy. */
  create(file: LogFile): Promise<void> {
    this.clear();
    this.set(Field.sectors, file.sectors);
    return file.write(0, this, Kind.header, 0);
  }

  /** Whether the second copy has been written. */
  get hasTwin(): boolean {
    return this.get(Seal.number) > 0;
  }

  /** Whether a tap was ever set aside as it was logged. Until then, no mark lies beyond the tail. */
  get hasRefusedTaps(): boolean {
    return this.bytes[HAS_REFUSED_TAPS] !== 0;
  }

  noteRefusedTap(): void {
    this.bytes[HAS_REFUSED_TAPS] = 1;
  }

  save(file: LogFile): Promise<void> {
    return file.writeTwin(0, this, Kind.header);
  }

  /** What to add to the time of a tap that was logged at this position before the clock was set. */
  shiftAt(position: number): number | undefined {
    for (let index = this.get(Field.corrections) - 1; index >= 0; index--) {
      const at = FIRST_CORRECTION + index * CORRECTION_BYTES;
      if (position >= this.get(at) && position < this.get(at + 4)) return this.view.getFloat64(at + 8);
    }
    return undefined;
  }

  /** Drops the oldest correction if there is no room. Returns false if that one reached position `neededFrom`. */
  addCorrection(from: number, to: number, shiftMs: number, neededFrom: number): boolean {
    const isFull = this.get(Field.corrections) === MOST_CORRECTIONS;
    const isHarmless = !isFull || this.get(FIRST_CORRECTION + 4) <= neededFrom;
    if (isFull)
      this.bytes.set(this.bytes.slice(FIRST_CORRECTION + CORRECTION_BYTES, Seal.crc), FIRST_CORRECTION);
    else this.add(Field.corrections, 1);
    const at = FIRST_CORRECTION + (this.get(Field.corrections) - 1) * CORRECTION_BYTES;
    this.set(at, from);
    this.set(at + 4, to);
    this.view.setFloat64(at + 8, shiftMs);
    return isHarmless;
  }

  // Whoever edits the file can correct its checksums, so a copy that no firmware could have written counts as damaged.
  private makesSense(capacity: number): boolean {
    const tail = this.get(Field.tail);
    const head = this.get(Field.head);
    const corrections = this.get(Field.corrections);
    if (Math.max(head, this.get(Seal.number)) > HIGHEST_COUNT || corrections > MOST_CORRECTIONS) return false;
    for (let index = 0; index < corrections; index++) {
      const shiftMs = this.view.getFloat64(FIRST_CORRECTION + index * CORRECTION_BYTES + 8);
      if (!(Math.abs(shiftMs) < LATEST_EPOCH_MS)) return false;
    }
    const retired = this.get(Field.setAside) + this.get(Field.damaged);
    return tail <= head && head - tail <= capacity && this.get(Field.waiting) <= head && retired <= tail;
  }
}
