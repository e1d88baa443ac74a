// What the allow-list keeps in the processor's own flash. A call that writes throws the cause if it fails.
import type { ListEntry } from "../list-entry";

export interface AllowList {
  /** Zero while there is no list. */
  readonly version: number;
  /** An edit of a whole list must erase its bank first. */
  readonly owesErasure: boolean;
  /** Undefined for a card that is not listed. `digest` is asked for only if the entry requires data. */
  find(uid: string, digest: () => string | undefined): { expiresS: number; hasItsData: boolean } | undefined;
  /** Starts on a whole list, or on changes to the one in force, and gives up any edit that was under way. */
  begin(isWhole: boolean): void;
  /** Stalls the processor for one sector's erasure. */
  eraseNext(): void;
  put(entry: ListEntry): void;
  /** Brings all of the edit into force at once. */
  commit(version: number): void;
  discard(): void;
}

export interface ListFlash {
  /** Whether signing is on, for a start at which the settings have lost the key or cannot be read. */
  readonly isKeyMarked: boolean;
  markKey(isOn: boolean): void;
  /** A list that was written under another signing key, or under none, counts as no list. */
  openList(signingKey: string): AllowList;
  /** Destroys the list, in two erasures at most. */
  wipeList(): void;
}
