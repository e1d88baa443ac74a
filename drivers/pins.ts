import type { Level, OutputPin } from "./board";

/** The level comes first, or the pin would drive whatever its latch held for a moment. */
export function startDriving(pin: OutputPin | undefined, level: Level): void {
  pin?.write(level);
  pin?.enable();
}
