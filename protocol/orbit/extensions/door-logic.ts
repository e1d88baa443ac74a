import type { Timer } from "../../runtime";
import type { Contacts } from "../devices";
import type { DoorEvent } from "../requests";
import { Signal } from "../signals";
import type { Parts } from "./parts";

// A door that is pushed as its lock engages, or that bounces as it closes, has not been forced.
const GRACE_MS = 500;

/** An exit button and a door contact. Neither waits for the server. */
export class DoorLogic {
  readonly #parts: Parts;
  readonly #heldOpen: Timer;
  #levels: Contacts;
  /** Undefined while the door is closed. */
  #openedAtMs: number | undefined;
  #isReportedHeld = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#levels = parts.devices.inputs.levels();
    this.#heldOpen = parts.devices.timers.create(this.reportHeld, this);
  }

  /** A door that is found open has not been seen to be forced, but can be held. */
  applySettings(): void {
    const { settings, devices } = this.#parts;
    const { DOOR_IN, DOOR_LV, DOOR_T } = settings.values;
    const isOpen = DOOR_IN !== 0 && this.levelOf(DOOR_IN) !== DOOR_LV;
    this.#openedAtMs = isOpen ? (this.#openedAtMs ?? devices.timers.now()) : undefined;
    this.#isReportedHeld &&= isOpen;
    if (this.#openedAtMs === undefined || DOOR_T === 0) this.#heldOpen.cancel();
    else if (!this.#isReportedHeld) this.#heldOpen.startAt(this.#openedAtMs + 1000 * DOOR_T);
  }

  /** Acts on the input that has just changed, and says what the change means. */
  noteChange(levels: Contacts): DoorEvent | undefined {
    const { settings, door } = this.#parts;
    const { EXIT_IN, EXIT_LV, EXIT_T, DOOR_IN } = settings.values;
    // One input changes at a time, and its bit has the value of its number.
    const input = levels ^ this.#levels;
    this.#levels = levels;
    if (input === DOOR_IN) return this.noteDoor();
    if (input !== EXIT_IN || this.levelOf(EXIT_IN) !== EXIT_LV) return undefined;
    door.grantAtLeast(EXIT_T);
    return "exit";
  }

  private noteDoor(): DoorEvent {
    const { door } = this.#parts;
    this.applySettings();
    if (this.#openedAtMs === undefined) {
      door.relock();
      return "closed";
    }
    if (door.wasOpenWithin(GRACE_MS)) return "opened";
    this.#parts.signal(Signal.doorAlarm);
    return "forced";
  }

  private reportHeld(): void {
    this.#isReportedHeld = true;
    this.#parts.reportInputs("held");
    this.#parts.signal(Signal.doorAlarm);
  }

  private levelOf(input: number): number {
    return (this.#levels >> (input - 1)) & 1;
  }
}
