import type { Companions } from "../commands/definition";
import type { Presence } from "./tap";

/** What the commands for the door and its signals need to know of the request that they answer. */
export interface Occasion {
  /** The reply is to a tap from the log. */
  readonly isReplay?: boolean;
  /** The person who tapped or pressed the button has had time to leave. */
  readonly isLate?: boolean;
  /** The card that the reply is about. */
  readonly presence?: Presence;
}

export function unlessReplay({ isReplay }: Occasion): string | undefined {
  return isReplay ? "nobody is at the door for a stored tap" : undefined;
}

/** The reply means to open the door, but must not. */
export function grantsTooLate({ isLate }: Occasion, companions: Companions): boolean {
  return isLate === true && Boolean(companions.given("GRNT")) && companions.given("DENY") === undefined;
}
